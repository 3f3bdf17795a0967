import type { IncomingMessage } from 'node:http'
import { types } from 'node:util'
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

/** `Request` is the type of request that the callback options receive. */
export interface TimingOptions<Request = never> extends MetricsOptions {
  /** A pino logger. Default: the app's if it has one, else splittime's own on standard output. */
  logger?: Logger
  requestId?: RequestIdOptions
  /** `'all'` also logs `calling` and `response`; `'none'` leaves only metrics. Default: `'completed'`. */
  lines?: 'completed' | 'all' | 'none'
  /** Slower records are `warn`, and carry `splits`. A function gives each request its own limit. Default: 1000. */
  slowMs?: number | ((request: Request) => number | undefined)
  /** The share of ordinary records that is logged. Slow, 5xx and unfinished ones always are. Default: 1. */
  sample?: number
  /** Which records carry `splits`: slow, 5xx and unfinished ones, or all. Default: `'slow'`. */
  splits?: 'slow' | 'all'
  /** Send the splits as `Server-Timing`: always, or where this returns `true`. Default: false. */
  serverTiming?: boolean | ((request: Request) => boolean)
  /** Give each slow request's record its cause, its line of code and a profile of its time. Default: false. */
  explain?: boolean
  /** Route parameters whose values are masked in the log, or `false`. Default: `/token|secret|password/i`. */
  secretParams?: RegExp | false
  /**
   * Further fields for the record. They replace no built-in one, but may give `err` where there is none.
   *
   * @example fields: request => ({ userId: request.user?.id })
   */
  fields?: (request: Request) => object | undefined
  /**
   * Further labels on both request histograms. Each keeps 100 values, and counts the rest as `other`.
   *
   * @example labels: { tenant: request => request.user?.tenant }
   */
  labels?: Record<string, (request: Request) => string | number | undefined>
  /** A name in place of the route's template; `undefined` keeps that. 100 are kept, and the rest are `other`. */
  route?: (request: Request) => string | undefined
}

const RULES: Record<keyof TimingOptions, Rule> = {
  logger: ['a pino logger, such as pino()', hasMethods('info', 'warn', 'error', 'child')],
  ...METRICS_RULES,
  requestId: ['an object with header, trust or generate', isObject],
  lines: oneOf('completed', 'all', 'none'),
  slowMs: [
    'a function or a number of milliseconds from 0 up',
    value => between(value, 0, Infinity) || typeof value === 'function',
  ],
  sample: ['a share from 0 to 1', value => between(value, 0, 1)],
  splits: oneOf('slow', 'all'),
  serverTiming: ['true, false or a function', value => typeof value === 'boolean' || typeof value === 'function'],
  secretParams: ['false, or a pattern such as /token|secret/i', value => value === false || types.isRegExp(value)],
  explain: aBoolean,
  fields: aFunction,
  labels: [
    'an object of functions, such as { tenant: request => request.headers.tenant }',
    value => isObject(value) && Object.values(value).every(each => typeof each === 'function'),
  ],
  route: aFunction,
}

const ID_RULES: Record<keyof RequestIdOptions, Rule> = {
  header: ["a header's name", value => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)],
  trust: aBoolean,
  generate: aFunction,
}

/** `further` has the rules for options that exist in only one of the Fastify plugin and `timeServer`. */
export function checkTimingOptions(options: TimingOptions, further: Record<string, Rule> = {}): void {
  checkOptions('timing', options, { ...RULES, ...further })
  checkOptions('timing.requestId', options.requestId ?? {}, ID_RULES)
}
