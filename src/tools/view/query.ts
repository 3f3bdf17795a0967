import { isError, OUTCOMES, type RecordEntry } from '../logs/entry.js'
import { type FieldCondition, parseFieldCondition } from '../logs/fields.js'
import { countedTest } from '../logs/filter.js'
import { RecentMap } from '../logs/recent-map.js'
import { causeKey } from '../logs/summary/costs.js'
import { parseTime } from '../logs/time.js'
import type { SeriesLabels } from './store/evicted-totals.js'
import type { StoredLine, StoredRecord, StoredStall } from './store/snapshot.js'

/** The parameters of the page's address that choose its content. `until` is another name for `to`, as in `report`. */
export const FILTERS = [
  ...['from', 'to', 'until', 'minutes', 'method', 'route', 'exclude', 'status', 'cause', 'problem', 'error'],
  ...['process', 'field', 'text', 'by'],
] as const
type FilterName = (typeof FILTERS)[number]

const MAX_TEXT = 2000
/** The key of a cause or an error is made by the page, from texts that can each be long. */
const MAX_KEY = 4000
const MAX_VALUES = 20
/** More than the store holds. It bounds the memory when a whole log is searched. */
const MAX_MATCHING_LINES = 50_000
const STATUS = new RegExp(`^(?:[1-9](?:\\d\\d|\\dx|xx)|errors|${OUTCOMES.join('|')})$`)

/** An address that cannot be answered. The message says what to change. */
export class QueryError extends Error {}

export interface PageQuery {
  /** Milliseconds since the epoch. `to` is just past the end. */
  from?: number
  to?: number
  method?: string
  route?: string
  excludes?: string[]
  /** `404`, `5xx`, `errors` or an outcome. */
  status?: string
  cause?: string
  /** The key of one row of the causes. */
  problem?: string
  /** The key of one group of errors. */
  error?: string
  process?: string
  fields?: FieldCondition[]
  text?: string
  /** The field to group by. It filters nothing. */
  by?: string
}

/** `newest` is the time of the log's last record, which `minutes` counts back from. */
export function parseQuery(params: URLSearchParams, newest: number | undefined): PageQuery {
  const readAll = (name: FilterName, isValid?: (text: string) => boolean, wanted?: string): string[] | undefined => {
    const texts = params.getAll(name).filter(Boolean)
    const maxLength = name === 'problem' || name === 'error' ? MAX_KEY : MAX_TEXT
    if (texts.length > MAX_VALUES) throw new QueryError(`"${name}" takes at most ${MAX_VALUES} values`)
    for (const text of texts) {
      if (text.length > maxLength) throw new QueryError(`"${name}" takes at most ${maxLength} characters`)
      if (isValid?.(text) === false) throw new QueryError(`"${name}" takes ${wanted}, not "${text}"`)
    }
    return texts.length > 0 ? texts : undefined
  }
  const read: (...args: Parameters<typeof readAll>) => string | undefined = (...args) => readAll(...args)?.[0]
  const readTime = (name: FilterName): number | undefined => {
    const text = read(name)
    if (text === undefined) return undefined
    const { time, problem } = parseTime(text)
    if (problem) throw new QueryError(`"${name}" takes a time such as 2025-03-01 14:00, not "${text}". ${problem}`)
    return time
  }
  const minutes = read('minutes', text => /^[1-9]\d{0,5}$/.test(text), 'a whole number such as 15')
  const fields = readAll('field', text => parseFieldCondition(text) !== undefined, 'NAME=VALUE, such as userId=42')
  return {
    from: readTime('from') ?? (minutes && newest !== undefined ? newest - Number(minutes) * 60_000 : undefined),
    to: readTime('to') ?? readTime('until'),
    method: read('method'),
    route: read('route'),
    excludes: readAll('exclude'),
    status: read('status', text => STATUS.test(text), `404, 5xx, errors or one of ${OUTCOMES.join(', ')}`),
    cause: read('cause'),
    problem: read('problem'),
    error: read('error'),
    process: read('process'),
    fields: fields?.flatMap(text => parseFieldCondition(text) ?? []),
    text: read('text'),
    by: read('by'),
  }
}

export const isFiltered = ({ by, ...filters }: PageQuery): boolean =>
  Object.values(filters).some(value => value !== undefined)

/** Whether only slow or failed requests can pass. */
export const picksNotable = ({ cause, problem, error, status = '' }: PageQuery): boolean =>
  (cause ?? problem ?? error) !== undefined || /^(?:5|errors|failed)/.test(status)

type EntryTest = (entry: StoredRecord | StoredStall) => boolean

/** Finds a text, in any case, in a request's own fields or in a line with its ID. */
export class TextSearch {
  readonly #pattern: RegExp
  /** The process and ID of each matching line, since Fastify's own IDs start at `req-1` in each. */
  readonly #found = new RecentMap<true>(MAX_MATCHING_LINES)

  constructor(text: string) {
    this.#pattern = new RegExp(text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'i')
  }

  addLine({ text, source, id }: StoredLine): void {
    if (this.#has(text)) this.#found.set(`${source} ${id}`, true)
  }

  matches(entry: StoredRecord | StoredStall): boolean {
    return (
      this.#has(entry.id) ||
      this.#has(entry.route) ||
      this.#has(entry.where) ||
      this.#has(entry.stack) ||
      (entry.kind === 'record' && this.#isInRecord(entry)) ||
      (this.#found.size > 0 && this.#found.has(`${entry.source} ${entry.id}`))
    )
  }

  #isInRecord({ path, causeDetail, also, calls, profile }: StoredRecord): boolean {
    return (
      this.#has(path) ||
      this.#has(causeDetail) ||
      this.#has(also) ||
      calls.some(call => this.#has(call.name) || this.#has(call.where)) ||
      (profile?.some(part => part.stack.some(frame => this.#has(frame))) ?? false)
    )
  }

  #has(value: string | undefined): boolean {
    return value !== undefined && this.#pattern.test(value)
  }
}

/** Tests for all of the query but its text, which `TextSearch` finds. */
export function queryTest(query: PageQuery): EntryTest {
  const { from, to, method, route, excludes, status, cause, problem, error, process, fields } = query
  const isCode = status !== undefined && /^\d/.test(status)
  // These mean what they mean to `report`, for stalls too.
  const isCounted = countedTest({
    ...{ since: from, until: to, excludes, fields },
    statuses: isCode ? [status] : undefined,
    outcomes: status === undefined || isCode || status === 'errors' ? undefined : [status],
    causes: cause === undefined ? undefined : [cause],
  })
  const needsRecord = status === 'errors' || (problem ?? error) !== undefined
  const isWantedRecord = (record: StoredRecord): boolean =>
    (status !== 'errors' || isError(record)) &&
    (problem === undefined || (record.cause !== undefined && causeKey(record) === problem)) &&
    (error === undefined || record.errorKey === error)
  return entry =>
    (route === undefined || entry.route === route) &&
    (method === undefined || entry.method === method) &&
    (process === undefined || entry.source === process) &&
    isCounted(entry) &&
    (!needsRecord || (entry.kind === 'record' && isWantedRecord(entry)))
}

/** Tests a route, status and cause alone. Time, and whatever needs a whole record, is ignored. */
export function labelsTest({ method, route, excludes, status, cause }: PageQuery): (labels: SeriesLabels) => boolean {
  const test = queryTest({ method, route, excludes, status, cause })
  const blank: Partial<RecordEntry> = { kind: 'record', foreign: false, duplicate: false }
  return labels => test({ ...blank, ...labels, path: labels.ownRoute } as StoredRecord)
}
