// The record's format. Programs parse these fields, so none is ever renamed or removed.

import type { Findings } from './causes.js'

export interface LoggedError {
  type: string
  message: string
  code?: string
  stack?: string
  cause?: LoggedError
  /** The other errors that it holds, as an AggregateError does. */
  errors?: LoggedError[]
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

/**
 * The names that `timing.fields` cannot take: the record's and pino's. `where`, `profile`, `heldBy` and `stream` are not
 * among them, as apps gave fields of those names before records had them.
 */
export const BUILT_IN_FIELDS: ReadonlySet<string> = new Set<keyof RequestRecord | keyof Findings | PinoField>([
  ...(['level', 'time', 'pid', 'hostname', 'msg', 'reqId', 'method', 'path', 'route', 'status', 'outcome'] as const),
  ...(['responseMs', 'completedMs', 'stoppedBy', 'err', 'traceId', 'sample', 'splits'] as const),
  ...(['cause', 'causeDetail', 'causeMs', 'blockedBy', 'calls', 'stallBeforeMs', 'queueMs'] as const),
])
type PinoField = 'level' | 'time' | 'pid' | 'hostname' | 'msg'

/** With the limits on an error, this keeps a line under the 4,096 bytes that a shared pipe takes in one piece. */
const MAX_PATH = 2000

export const cut = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text

/** Java's servers put the session's ID in the path when cookies are off, and the proxy stands in front of those. */
export const loggedPath = (path: string): string =>
  cut(path.includes(';') ? path.replace(/;jsessionid=[^/;]*/gi, '') : path, MAX_PATH)

/** Milliseconds, to the microsecond. */
export const toMicrosecond = (ms: number): number => Math.round(ms * 1000) / 1000
