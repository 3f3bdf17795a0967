// PromQL that several panels share. People copy these queries and edit them, so each stays under 300 characters.
// None names a bucket's bound, which Prometheus 2 and 3 spell differently.
import { ROUTES } from './variables.js'

export const COMPLETION = 'http_server_request_duration_seconds'
export const RESPONSE = 'splittime_response_duration_seconds'

export interface Scope {
  /** Default: the chosen routes. */
  matchers?: string
  /** The labels to keep. All others are summed away, a user's own too. */
  by?: string
  /** Gives the increase over the dashboard's whole range, in place of the rate at each point. */
  wholeRange?: boolean
}

export const sum = (expr: string, by?: string): string =>
  by === undefined ? `sum(${expr})` : `sum by (${by}) (${expr})`

export const rate = (metric: string, { matchers = ROUTES, wholeRange }: Scope = {}): string =>
  wholeRange ? `increase(${metric}{${matchers}}[$__range])` : `rate(${metric}{${matchers}}[$__rate_interval])`

export const total = (metric: string, scope: Scope = {}): string => sum(rate(metric, scope), scope.by)

/** A counter that is exported at zero, and the matcher that picks the same requests from the histogram. */
export interface RouteCounter {
  name: string
  inHistogram?: string
}

export const ALL: RouteCounter = { name: 'splittime_requests_total' }
export const FAILED: RouteCounter = { name: 'splittime_requests_failed_total', inHistogram: 'error_type!~"|aborted"' }
export const ABORTED: RouteCounter = { name: 'splittime_requests_aborted_total', inHistogram: 'error_type="aborted"' }

/** An instance on an older splittime has no route counters, so its histogram is read instead. */
export function requests({ name, inHistogram }: RouteCounter, scope: Omit<Scope, 'matchers'> = {}): string {
  const matchers = inHistogram === undefined ? ROUTES : `${ROUTES}, ${inHistogram}`
  const older = rate(`${COMPLETION}_count`, { ...scope, matchers })
  return sum(`${rate(name, scope)} or on (job, instance) ${older}`, scope.by)
}

export const share = ({ name }: RouteCounter, scope: Scope = {}): string =>
  `${total(name, scope)} / (${total(ALL.name, scope)} > 0)`

export function quantile(q: number, histogram: string, scope: Scope = {}): string {
  const by = scope.by === undefined ? 'le' : `le, ${scope.by}`
  return `histogram_quantile(${q}, ${total(`${histogram}_bucket`, { ...scope, by })})`
}

export const nativeQuantile = (q: number): string => `histogram_quantile(${q}, ${total(COMPLETION)})`

/** From the classic buckets, which every service has, or from the native form if Prometheus kept only that. */
export const completionQuantile = (q: number): string =>
  `histogram_quantile(${q}, ${total(`${COMPLETION}_bucket`, { by: 'le' })} or on () ${total(COMPLETION)})`

/** Gives a name to the series that lack a label. */
export const withDefault = (expr: string, label: string, value: string): string =>
  `label_replace(${expr}, "${label}", "${value}", "${label}", "")`

/** Requests that matched no route, that are past `maxSeries`, or whose route is not known yet. */
export const NO_ROUTE = '(no route)'
