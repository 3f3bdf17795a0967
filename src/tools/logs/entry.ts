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
}

/** One finished request. */
export interface RequestRecord extends JsonEntry {
  kind: 'record'
  /** Written by Fastify or pino-http, so it has no route template, response time or splits. */
  foreign: boolean
  method: string
  /** Without its query string; '' when the log does not say. */
  path: string
  route: string | undefined
  status: number | undefined
  outcome: string
  responseMs: number | undefined
  completedMs: number
  /** How many requests this record stands for. */
  weight: number
  /** Another record of the same request is counted in place of this one. */
  duplicate: boolean
}

/** A request on its way: `calling`, `response`, or Fastify's `incoming request`. */
export interface Step extends JsonEntry {
  kind: 'calling' | 'response'
  foreign: boolean
  method: string
  path: string
  responseMs: number | undefined
}

/** Any other JSON line: the application's own. */
export interface Message extends JsonEntry {
  kind: 'message'
}

/** A line that is not JSON, such as npm's banner or a stack trace. */
export interface Text {
  kind: 'text'
  time: number | undefined
  text: string
}

export type Entry = RequestRecord | Step | Message | Text

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The server's fault: a 5xx, or a response that it broke off. */
export function isError(record: Pick<RequestRecord, 'status' | 'outcome'>): boolean {
  return record.outcome === 'failed' || (record.status ?? 0) >= 500
}
