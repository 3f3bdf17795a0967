/** A parsed JSON log line. */
export type Fields = Record<string, unknown>

export const OUTCOMES = ['sent', 'aborted', 'failed', 'upgraded'] as const

/** What every JSON line has. Nothing here is safe to print as it is. */
interface JsonEntry {
  /** Milliseconds since the epoch. */
  time: number | undefined
  id: string | undefined
  fields: Fields
  /** The line as its logger wrote it, without what Docker or the journal put around it. */
  json: string
  /** The container, pod or unit that a prefix named, or ''. */
  source: string
  hostname: string | undefined
  pid: string | undefined
}

/** A request's calls of one name. */
export interface Call {
  kind: string
  name: string
  count: number
  ms: number
  /** The app's line that made the call. */
  where?: string | undefined
}

/** A part of a request's wall time, and the code that it was spent in. */
export interface ProfilePart {
  ms: number
  cause: string
  /** Innermost frame first. Empty when no code is known for this time. */
  stack: readonly string[]
}

/** The error that a request failed with. */
export interface Failure {
  /** `null` when the log has no error for the request, or the error has no type. */
  type: string | null
  message: string
  /** The innermost frame of the app's own code, as `function (file:line)`. */
  where: string | null
}

/** One finished request. */
export interface RecordEntry extends JsonEntry {
  kind: 'record'
  /** Written by another logger, such as Fastify or pino-http, so it has no response time or splits. */
  foreign: boolean
  /** A foreign record that was recognised by its fields alone, as its message is not Fastify's or pino-http's. */
  inferred?: boolean
  method: string
  /** Without its query string; '' when the log does not say. */
  path: string
  route: string | undefined
  status: number | undefined
  outcome: string
  responseMs: number | undefined
  /** Only a foreign record can be without a duration. */
  completedMs: number | undefined
  /** How many requests this record stands for. */
  weight: number
  /** Another record of the same request is counted in place of this one. */
  duplicate: boolean
  cause: string | undefined
  causeDetail: string | undefined
  causeMs: number | undefined
  /** The ID of the request that stalled the event loop. */
  blockedBy: string | undefined
  calls: readonly Call[]
  stallBeforeMs: number | undefined
  queueMs: number | undefined
  /** The app's line that had most of `causeMs`. */
  where?: string | undefined
  /** The ID of the request that held the pool longest. */
  heldBy?: string | undefined
  profile?: readonly ProfilePart[] | undefined
  /** An event stream or an upgraded connection. Its duration is how long it stayed open, not how slow it was. */
  stream?: boolean
  /** Set by the reader on every record that `isError`. */
  failure?: Failure | undefined
  /** The error that the app logged on a line of its own, when the record has none or only pino-http's stand-in. */
  appError?: unknown
}

/** A time when the event loop was blocked. Its `id`, method and route are those of the request that blocked it. */
export interface StallEntry extends JsonEntry {
  kind: 'stall'
  stallMs: number
  /** The application's function, file and line. */
  where: string | undefined
  stack: string | undefined
  method: string | undefined
  route: string | undefined
  /** The stall had not ended when this was logged. If it ends, another line follows. */
  ongoing: boolean
  /** Stalls since the last line that the rate limit left out. */
  unlogged: number
}

/** A request that is still in progress: `calling`, `response`, or Fastify's `incoming request`. */
export interface StepEntry extends JsonEntry {
  kind: 'calling' | 'response'
  foreign: boolean
  method: string
  path: string
  responseMs: number | undefined
}

/** Any other JSON line: the application's own. */
export interface MessageEntry extends JsonEntry {
  kind: 'message'
}

/** A line that is not JSON, such as npm's banner or a stack trace. */
export interface TextEntry {
  kind: 'text'
  time: number | undefined
  text: string
  /** How many times in a row the line occurs, if more than once. */
  repeats?: number
}

export type Entry = RecordEntry | StepEntry | StallEntry | MessageEntry | TextEntry

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The server's fault: a 5xx, or a response that it broke off. */
export function isError(record: Pick<RecordEntry, 'status' | 'outcome'>): boolean {
  return record.outcome === 'failed' || (record.status ?? 0) >= 500
}

/** The process that wrote a line, as far as the log tells; '' if it does not. */
export function processOf({ source, hostname, pid }: Exclude<Entry, TextEntry>): string {
  return `${source}${hostname === undefined ? '' : ` ${hostname}`}${pid === undefined ? '' : ` ${pid}`}`.trimStart()
}

/** Who caused a stall, as `by GET /export, in buildCsv (export.js:31)`; '' if that is not known. */
export function culpritOf({
  method,
  route,
  where,
}: Record<'method' | 'route' | 'where', string | null | undefined>): string {
  return [route && `by ${method ? `${method} ` : ''}${route}`, where && `in ${where}`].filter(Boolean).join(', ')
}

/** How long a request took, for percentiles and rankings. A stream has no such time. */
export const latencyOf = ({ stream, completedMs }: RecordEntry): number | undefined =>
  stream ? undefined : completedMs

/** The client left before the response was complete. For a stream, that is the normal end. */
export const isAbort = ({ stream, outcome }: RecordEntry): boolean => outcome === 'aborted' && !stream

/** A response was sent, and the log does not say which. */
export const lacksStatus = ({ status, outcome }: RecordEntry): boolean => status === undefined && outcome === 'sent'
