import type { IncomingMessage } from 'node:http'
import type { FastifyBaseLogger, FastifyRequest } from 'fastify'
import type { MetricsRegistry } from '../metrics/family.js'
import { aBoolean, aFunction, aName, checkOptions, isObject, oneOf, type Rule } from '../options.js'

export interface RequestIdOptions {
  /** Read from the request and sent in the response. Default: Fastify's `requestIdHeader`, else `'x-request-id'`. */
  header?: string
  /** Keep an incoming ID that is 1 to 100 of `A-Za-z0-9._:=+/@-`. Default: true. */
  trust?: boolean
  /** Makes an ID of the same form. It takes what Fastify's `genReqId` takes. Default: `randomUUID`. */
  generate?: (request: IncomingMessage) => string
}

export interface TimingOptions {
  /** A pino logger. Default: the app's if it has one, else splittime's own on standard output. */
  logger?: FastifyBaseLogger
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
  requestId?: RequestIdOptions
  /** `'all'` also logs `calling` and `response`; `'none'` leaves only metrics. Default: `'completed'`. */
  lines?: 'completed' | 'all' | 'none'
  /** Slower records are `warn`, and carry `splits`. Default: 1000. */
  slowMs?: number
  /** The share of ordinary records that is logged. Slow, 5xx and unfinished ones always are. Default: 1. */
  sample?: number
  /** Which records carry `splits`: slow, 5xx and unfinished ones, or all. Default: `'slow'`. */
  splits?: 'slow' | 'all'
  /** Send the splits as `Server-Timing`: always, or where this returns `true`. Default: false. */
  serverTiming?: boolean | ((request: FastifyRequest) => boolean)
}

const hasMethods =
  (...names: string[]) =>
  (value: unknown): boolean =>
    isObject(value) && names.every(name => typeof value[name] === 'function')

const between = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most

const isAscending = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((bound, at) => Number.isFinite(bound) && bound > (value[at - 1] ?? 0))

const RULES: Record<keyof TimingOptions, Rule> = {
  logger: ['a pino logger, such as pino()', hasMethods('info', 'warn', 'error', 'child')],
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
  requestId: ['an object with header, trust or generate', isObject],
  lines: oneOf('completed', 'all', 'none'),
  slowMs: ['a number of milliseconds from 0 up', value => between(value, 0, Infinity)],
  sample: ['a share from 0 to 1', value => between(value, 0, 1)],
  splits: oneOf('slow', 'all'),
  serverTiming: ['true, false or a function', value => typeof value === 'boolean' || typeof value === 'function'],
}

const ID_RULES: Record<keyof RequestIdOptions, Rule> = {
  header: ["a header's name", value => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)],
  trust: aBoolean,
  generate: aFunction,
}

export function checkTimingOptions(options: TimingOptions): void {
  checkOptions('timing', options, RULES)
  checkOptions('timing.requestId', options.requestId ?? {}, ID_RULES)
}
