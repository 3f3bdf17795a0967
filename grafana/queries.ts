// PromQL that several panels share. None names a bucket's bound, which Prometheus 2 and 3 spell differently.
import { ROUTES } from './variables.js'

export const COMPLETION = 'http_server_request_duration_seconds'
export const RESPONSE = 'splittime_response_duration_seconds'

/** A 5xx, or a response that the server broke off. */
export const ERRORS = `${ROUTES}, error_type!~"|aborted"`
export const ABORTS = `${ROUTES}, error_type="aborted"`

export const rate = (metric: string, matchers: string): string => `rate(${metric}{${matchers}}[$__rate_interval])`

export const requestRate = (matchers = ROUTES): string => `sum(${rate(`${COMPLETION}_count`, matchers)})`

/** An error's series does not exist until the first one. Until then this is 0, and not empty. */
export const rareRate = (matchers: string): string => `(${requestRate(matchers)} or 0 * ${requestRate()})`

export const share = (matchers: string): string => `${rareRate(matchers)} / (${requestRate()} > 0)`

/** `>= 0` drops the NaN of an interval without requests. */
export const quantile = (q: number, histogram: string, matchers = ROUTES, by = 'le'): string =>
  `histogram_quantile(${q}, sum by (${by}) (${rate(`${histogram}_bucket`, matchers)})) >= 0`

/** Names the series without an http_route: requests that matched no route, and those past `maxSeries`. */
export const withRouteNames = (expr: string): string =>
  `label_replace(label_replace(${expr}, "http_route", "(unmatched)", "http_route", ""), "http_route", "(overflow)", "otel_metric_overflow", "true")`

export const BY_ROUTE = 'http_route, otel_metric_overflow'
