// PromQL that several panels share. None names a bucket's bound, which Prometheus 2 and 3 spell differently.
import { type Counted, increase, nativeIncrease } from '../prometheus/increase.js'
import { INSTANCES, ROUTES } from './variables.js'

export const COMPLETION = 'http_server_request_duration_seconds'
export const RESPONSE = 'splittime_response_duration_seconds'

/** A 5xx, or a response that the server broke off. */
export const ERRORS = `${ROUTES}, error_type!~"|aborted"`
export const ABORTS = `${ROUTES}, error_type="aborted"`

export interface Scope {
  /** The chosen routes, by default. */
  matchers?: string
  /** The labels to keep. All others are summed away, a user's own too. */
  by?: string
  /** One point of a graph by default, or the dashboard's whole range. */
  window?: '$__rate_interval' | '$__range'
}

function counted(metric: string, { matchers = ROUTES, window = '$__rate_interval' }: Scope): Counted {
  return {
    series: `${metric}{${matchers}}`,
    marker: `${metric.replace(/_bucket$/, '_count')}{${matchers}}`,
    targets: `{${INSTANCES}}`,
    window,
    // A graph shows such a burst at the points before the restart.
    step: window === '$__range' ? '$__interval' : undefined,
  }
}

/** How much a counter rose in the window, the first events of its new series included. */
export const total = (metric: string, scope: Scope = {}): string =>
  `sum by (${scope.by ?? ''}) (${increase(counted(metric, scope))})`

export const rate = (metric: string, scope: Omit<Scope, 'window'> = {}): string =>
  `(${total(metric, scope)} * 1000 / $__rate_interval_ms)`

/** For a counter that each process exports from its start, and that therefore has no first events to miss. */
export const processRate = (metric: string): string => `rate(${metric}{${INSTANCES}}[$__rate_interval])`

export const requests = (scope: Scope = {}): string => total(`${COMPLETION}_count`, scope)

/** The share of requests that fit `matchers`. Their series do not exist until the first: until then it is 0. */
export const share = (matchers: string, scope: Scope = {}): string =>
  `${requests({ ...scope, matchers })} / (${requests(scope)} > 0) or 0 * (${requests(scope)} > 0)`

/**
 * From the native histogram where that holds every request of the group, and else from the classic buckets. `>= 0`
 * drops the NaN of an interval without requests.
 */
export function quantile(q: number, histogram: string, scope: Scope = {}): string {
  const { by = '' } = scope
  const native = counted(histogram, scope)
  const samples = (metric: string): string => `count_over_time(${counted(metric, scope).series}[${native.window}])`
  const classicOnly = `${samples(`${histogram}_count`)} unless ${samples(histogram)} >= ${samples(`${histogram}_count`)}`
  const buckets = total(`${histogram}_bucket`, { ...scope, by: by === '' ? 'le' : `le, ${by}` })
  return `histogram_quantile(${q}, sum by (${by}) ${nativeIncrease(native)}) >= 0
unless on (${by}) (${classicOnly})
or histogram_quantile(${q}, ${buckets}) >= 0`
}

/** Names the series without an http_route: by default requests that matched no route, and those past `maxSeries`. */
export const withRouteNames = (expr: string, none = '(unmatched)'): string =>
  `label_replace(label_replace(${expr}, "http_route", "${none}", "http_route", ""), "http_route", "(overflow)", "otel_metric_overflow", "true")`

export const BY_ROUTE = 'http_route, otel_metric_overflow'
