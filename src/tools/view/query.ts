import { isError, OUTCOMES } from '../logs/entry.js'
import { countedTest } from '../logs/filter.js'
import type { StoredLine, StoredRecord, StoredStall } from './store/snapshot.js'

/** The parameters of the page's address that narrow it. */
export const FILTERS = ['from', 'to', 'minutes', 'method', 'route', 'status', 'cause', 'process', 'text'] as const

const MAX_TEXT = 2000
const STATUS = new RegExp(`^(?:[1-9](?:\\d\\d|\\dx|xx)|errors|${OUTCOMES.join('|')})$`)

/** An address that cannot be answered. The message says what to change. */
export class QueryError extends Error {}

export interface Query {
  /** Milliseconds since the epoch. `to` is just past the end. */
  from?: number
  to?: number
  method?: string
  route?: string
  /** `404`, `5xx`, `errors` or an outcome. */
  status?: string
  cause?: string
  process?: string
  text?: string
}

/** `newest` is the time of the log's last record, which `minutes` counts back from. */
export function parseQuery(params: URLSearchParams, newest: number | undefined): Query {
  const read = (name: (typeof FILTERS)[number], isValid?: (text: string) => boolean, wanted?: string) => {
    const text = params.get(name) || undefined
    if (text === undefined) return undefined
    if (text.length > MAX_TEXT) throw new QueryError(`"${name}" takes at most ${MAX_TEXT} characters`)
    if (isValid?.(text) === false) throw new QueryError(`"${name}" takes ${wanted}, not "${text}"`)
    return text
  }
  const time = (name: 'from' | 'to'): number | undefined => {
    const isTime = (text: string): boolean => /^\d{4}-/.test(text) && !Number.isNaN(Date.parse(text))
    const text = read(name, isTime, 'a time such as 2025-03-01T14:00Z')
    return text === undefined ? undefined : Date.parse(text)
  }
  const minutes = read('minutes', text => /^[1-9]\d{0,5}$/.test(text), 'a whole number such as 15')
  return {
    from: time('from') ?? (minutes && newest !== undefined ? newest - Number(minutes) * 60_000 : undefined),
    to: time('to'),
    method: read('method'),
    route: read('route'),
    status: read('status', text => STATUS.test(text), `404, 5xx, errors or one of ${OUTCOMES.join(', ')}`),
    cause: read('cause'),
    process: read('process'),
    text: read('text'),
  }
}

/** Whether only slow or failed requests can pass. */
export const picksNotable = ({ cause, status = '' }: Query): boolean =>
  cause !== undefined || /^(?:5|errors|aborted|failed)/.test(status)

type Test = (entry: StoredRecord | StoredStall) => boolean

/** Finds the text, in any case, in a request's own fields or in a line with its ID. */
function textTest(text: string, lines: StoredLine[]): Test {
  const pattern = new RegExp(text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'i')
  const has = (value: string | undefined): boolean => value !== undefined && pattern.test(value)
  // By process, since Fastify's own IDs start at `req-1` in each.
  const found = new Map<string, Set<string | undefined>>()
  for (const line of lines) {
    if (has(line.text)) found.set(line.source, (found.get(line.source) ?? new Set()).add(line.id))
  }
  return entry =>
    has(entry.id) ||
    has(entry.route) ||
    has(entry.stack) ||
    (entry.kind === 'stall'
      ? has(entry.where)
      : has(entry.path) || has(entry.causeDetail) || has(entry.also) || entry.calls.some(call => has(call.name))) ||
    (found.get(entry.source)?.has(entry.id) ?? false)
}

export function queryTest({ from, to, method, route, status, cause, process, text }: Query, lines: StoredLine[]): Test {
  const isCode = status !== undefined && /^\d/.test(status)
  // These three mean what they mean to `report`, for stalls too.
  const isCounted = countedTest({
    statuses: isCode ? [status] : undefined,
    outcomes: status === undefined || isCode || status === 'errors' ? undefined : [status],
    causes: cause === undefined ? undefined : [cause],
  })
  const hasText = text === undefined ? undefined : textTest(text, lines)
  return entry =>
    (from === undefined || (entry.time ?? -Infinity) >= from) &&
    (to === undefined || (entry.time ?? Infinity) < to) &&
    (route === undefined || entry.route === route) &&
    (method === undefined || entry.method === method) &&
    (process === undefined || entry.source === process) &&
    (status !== 'errors' || (entry.kind === 'record' && isError(entry))) &&
    isCounted(entry) &&
    (hasText === undefined || hasText(entry))
}
