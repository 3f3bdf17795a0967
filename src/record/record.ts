// The record's format. Programs parse these fields, so none is ever renamed or removed.

export interface LoggedError {
  type: string
  message: string
  code?: string
  stack?: string
}

/** One finished request. */
export interface RequestRecord {
  reqId: string
  method: string
  path: string
  route: string | undefined
  status: number | undefined
  outcome: 'sent' | 'aborted' | 'failed' | 'upgraded'
  responseMs: number | undefined
  completedMs: number
  stoppedBy: string | undefined
  err: LoggedError | undefined
  traceId: string | undefined
  sample: number | undefined
  splits: Record<string, number> | undefined
}

/** An interceptor's splits are named after its phases. */
export const PHASES = ['preHandle', 'postHandle', 'afterCompletion'] as const

export const COMPLETED = 'completed'

// Together these keep a line under the 4,096 bytes that a shared pipe takes in one piece.
const LONGEST_PATH = 2000
const LONGEST_MESSAGE = 500
const TEXT_BUDGET = 3000

const cut = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text

/** Java's servers put the session's ID in the path when cookies are off, and the proxy stands in front of those. */
export const loggedPath = (path: string): string =>
  cut(path.includes(';') ? path.replace(/;jsessionid=[^/;]*/gi, '') : path, LONGEST_PATH)

/**
 * An error without its other properties, where HTTP clients keep whole requests with their credentials, and without
 * the request's query string, which Fastify's own messages quote.
 */
export function loggedError(error: Error, withStack: boolean, path = '', query = ''): LoggedError {
  const clean = (text: unknown): string => (query.length > 1 ? String(text).replaceAll(query, '') : String(text))
  const type = error.constructor?.name || error.name
  // pino's `err` serializer takes the type from the constructor, and from `name` when there is none.
  const logged: LoggedError = Object.create(null, { name: { value: type } })
  logged.type = type
  logged.message = cut(clean(error.message), LONGEST_MESSAGE)
  const { code } = error as { code?: unknown }
  if (typeof code === 'string' || typeof code === 'number') logged.code = cut(String(code), 100)
  if (withStack && error.stack !== undefined) {
    const cause = error.cause instanceof Error ? `\ncaused by: ${error.cause.stack}` : ''
    logged.stack = cut(clean(error.stack + cause), TEXT_BUDGET - path.length - logged.message.length)
  }
  return logged
}
