import { badOption } from '../options.js'
import type { Labels } from './family.js'

/** The labels of the series that counts everything past `maxSeries`. OpenTelemetry's SDKs use the same. */
export const OVERFLOW: Labels = { otel_metric_overflow: 'true' }

const STANDARD_METHODS = ['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE']

/** As OpenTelemetry specifies, its environment variable replaces the standard list and is case-sensitive. */
export function knownMethods(extra: string[] = []): Set<string> {
  const listed = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.match(/[^\s,]+/g)
  return new Set([...(listed ?? STANDARD_METHODS), ...extra])
}

const BUILT_IN = [
  'http_request_method',
  'url_scheme',
  'http_route',
  'http_response_status_code',
  'error_type',
  ...Object.keys(OVERFLOW),
]
const RESERVED = ['le', 'quantile', 'job', 'instance']

function problemWith(name: string): string | undefined {
  if (!/^[a-zA-Z_]\w*$/.test(name)) return 'is no Prometheus label name. Use letters, digits and _, and no digit first'
  if (BUILT_IN.includes(name)) return 'is a label that splittime sets. Choose another name'
  if (RESERVED.includes(name) || name.startsWith('__')) return 'is reserved by Prometheus. Choose another name'
  return undefined
}

export function checkLabelNames(names: string[]): void {
  for (const name of names) {
    const problem = problemWith(name)
    if (problem !== undefined) throw badOption(`${JSON.stringify(name)} in timing.labels ${problem}`)
  }
}

/**
 * The user's text as Prometheus will read it: an empty value is no label, and half a surrogate pair is U+FFFD.
 * Values that Prometheus cannot tell apart must share a series, or it would drop one as a duplicate.
 */
export function labelValue(text: string | undefined): string | undefined {
  return text ? Buffer.from(text).toString() : undefined
}
