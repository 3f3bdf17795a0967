import { aBoolean, aName, between, hasMethods, type Rule } from '../options.js'
import type { MetricsRegistry } from './registry.js'

/** The timing options that concern the metrics. */
export interface MetricsOptions {
  /** A `Registry` of prom-client or @prometheus-io/client. Default: a new one for each app. */
  registry?: MetricsRegistry
  /** `false` for none. Default: `'/metrics'`. */
  metricsPath?: string | false
  /** Serve the metrics, and `/healthz`, on this port instead of the app's. */
  metricsPort?: number
  /** The address for `metricsPort`. Default: `'127.0.0.1'`. */
  metricsHost?: string
  /** Node's CPU, memory and event-loop metrics. Default: true. */
  processMetrics?: boolean
  /** In seconds, ascending. Default: 17 bounds from 0.0005 to 10. */
  buckets?: number[]
  /** The most label sets in the two request histograms together. Default: 10,000. */
  maxSeries?: number
  /**
   * Requests that take longer are counted in `splittime_requests_over_bound_total`. Set it to the bound of your
   * latency objective, so that the objective also sees a route's first slow requests. Default: 1000.
   */
  latencyBoundMs?: number
  /** Also serve native histograms, to a scraper that asks for protobuf. Default: false. */
  nativeHistograms?: boolean
  /** More methods that are labelled by name rather than as `_OTHER`, such as `['PROPFIND']`. */
  extraMethods?: string[]
}

const isAscending = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((bound, at) => Number.isFinite(bound) && bound > (value[at - 1] ?? 0))

export const METRICS_RULES: Record<keyof MetricsOptions, Rule> = {
  registry: ['a prom-client Registry', hasMethods('registerMetric', 'getSingleMetric', 'getMetricsAsArray')],
  metricsPath: [
    "false or a path such as '/metrics'",
    value => value === false || (typeof value === 'string' && /^\/[^\s?#*:]*$/.test(value)),
  ],
  metricsPort: ['a port number', value => Number.isInteger(value) && between(value, 0, 65535)],
  metricsHost: aName,
  processMetrics: aBoolean,
  buckets: ['seconds above 0 in ascending order, such as [0.01, 0.1, 1]', isAscending],
  maxSeries: ['a whole number from 1 up', value => Number.isInteger(value) && between(value, 1, Infinity)],
  latencyBoundMs: ['milliseconds above 0', value => Number.isFinite(value) && (value as number) > 0],
  nativeHistograms: aBoolean,
  extraMethods: [
    "a list of HTTP methods in capitals, such as ['PROPFIND']",
    value =>
      Array.isArray(value) && value.every(method => typeof method === 'string' && /^[A-Z][A-Z\d_-]*$/.test(method)),
  ],
}
