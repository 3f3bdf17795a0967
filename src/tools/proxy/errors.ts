/** An error response from the proxy itself. The client gets `summary`; the log record also has the detail and cause. */
export class ProxyError extends Error {
  readonly statusCode: number
  readonly code: string
  readonly summary: string

  constructor(statusCode: number, code: string, summary: string, detail?: string, cause?: Error) {
    super(detail ? `${summary}: ${detail}` : summary, cause && { cause })
    this.statusCode = statusCode
    this.code = code
    this.summary = summary
    // The stack would only repeat the same proxy frames in every record of an outage.
    this.stack = undefined
  }
}

export const timedOut = (ms: number): ProxyError =>
  new ProxyError(504, 'SPLITTIME_UPSTREAM_TIMEOUT', 'The upstream timed out', `it was silent for ${ms} ms`)

export const badResponse = (detail: string, cause?: Error): ProxyError =>
  new ProxyError(502, 'SPLITTIME_BAD_RESPONSE', 'The upstream gave no valid response', detail, cause)

/** Keeps the system's code, such as ECONNREFUSED. */
export function upstreamFailed(cause: NodeJS.ErrnoException): ProxyError {
  // If a host name has several addresses, the error holds one error for each, and has no message itself.
  const causes: Error[] = cause instanceof AggregateError ? cause.errors : [cause]
  const detail = causes.map(({ message }) => message.trim()).join('; ')
  if (cause.name === 'HTTPParserError') return badResponse(detail, cause)
  return new ProxyError(502, cause.code ?? 'SPLITTIME_UPSTREAM_FAILED', 'The upstream did not answer', detail, cause)
}
