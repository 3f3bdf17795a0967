import type { IncomingMessage } from 'node:http'
import type { Logger } from '../log/log.js'
import { METRICS_RULES, type MetricsOptions } from '../metrics/options.js'
import { aBoolean, aFunction, between, checkOptions, hasMethods, isObject, oneOf, type Rule } from '../options.js'

export interface RequestIdOptions {
  /** Read from the request and sent in the response. Default: Fastify's `requestIdHeader`, else `'x-request-id'`. */
  header?: string
  /** Keep an incoming ID that is 1 to 100 of `A-Za-z0-9._:=+/@-`. Default: true. */
  trust?: boolean
  /** Makes an ID of the same form. It takes what Fastify's `genReqId` takes. Default: `randomUUID`. */
  generate?: (request: IncomingMessage) => string
}

/** `Request` is what the functions among them are given. */
export interface TimingOptions<Request = never> extends MetricsOptions {
  /** A pino logger. Default: the app's if it has one, else splittime's own on standard output. */
  logger?: Logger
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
  serverTiming?: boolean | ((request: Request) => boolean)
}

const RULES: Record<keyof TimingOptions, Rule> = {
  logger: ['a pino logger, such as pino()', hasMethods('info', 'warn', 'error', 'child')],
  ...METRICS_RULES,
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
