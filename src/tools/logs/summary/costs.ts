import { copyString } from '../../../record/copy.js'
import type { Call, RecordEntry } from '../entry.js'
import { routeOf } from '../routes.js'
import { round } from './figures.js'
import { TopK } from './top-k.js'

export const MAX_COSTS = 1000
/** Longer than any name that splittime writes. It bounds the memory, whatever wrote the log. */
const MAX_NAME = 2000

/** The request that lost most time to a cause or a call. */
export interface Worst {
  reqId: string | null
  method: string
  route: string
  ms: number
}

/** One problem: the slow requests that lead to one line of code or, without a line, have the same verdict. */
export interface CauseFigures {
  cause: string
  /** The app's line. */
  where: string | null
  /** `causeDetail`, without the figures that differ from one request to the next. */
  detail: string | null
  /** Slow requests with this verdict. */
  count: number
  /** The sum of their `causeMs`. */
  totalMs: number
  /** How many of them were only held up by this line: they were `blocked` or `busy` while it ran for others. */
  heldUp: number
  /** The request that lost most time. If the line ran in some of the requests, it is one of those. */
  worst: Worst
  /** The same as `causeKey` gives for its requests. */
  key: string
}

export interface CallFigures {
  kind: string
  name: string
  /** The app's line that made the call in the `worst` request, of those that name one. */
  where?: string
  /** Calls. */
  count: number
  /** Requests that made them. */
  requests: number
  totalMs: number
  worst: Worst
}

export const bounded = (text: string): string =>
  text.length > MAX_NAME ? copyString(`${text.slice(0, MAX_NAME)}…`) : text

/** These are caused by code that runs on the event loop: the request's own, or another's. */
const LOOP_CAUSES = new Set(['cpu', 'blocked', 'busy'])
/** Their detail, such as `handler`, says nothing without the route. */
export const VAGUE_CAUSES = new Set(['unknown', 'split', 'client'])

/** What the slow requests with one cause have in common. */
export function detailOf({ cause, causeDetail }: Pick<RecordEntry, 'cause' | 'causeDetail'>): string | null {
  if (causeDetail === undefined || cause === 'busy') return null
  return bounded(cause === 'repeated' ? causeDetail.replace(/^[\d,]+ × /, '') : causeDetail)
}

/** Equal for the slow requests that have the same problem. */
export function causeKey(record: RecordEntry): string {
  const { cause = '', where } = record
  if (where === undefined) {
    const route = VAGUE_CAUSES.has(cause) ? `${record.method} ${routeOf(record)}` : ''
    return bounded(`${cause} ${route} ${detailOf(record) ?? ''}`)
  }
  // One line of a shared database helper can make many different calls.
  if (cause === 'call' || cause === 'repeated') return bounded(`${cause} ${where} ${detailOf(record) ?? ''}`)
  return bounded(`${LOOP_CAUSES.has(cause) ? 'cpu' : cause} ${where}`)
}

function worstOf(record: RecordEntry, ms: number): Worst {
  const reqId = record.id === undefined ? null : bounded(record.id)
  return { reqId, method: bounded(record.method), route: bounded(routeOf(record)), ms }
}

/** The causes of slow requests, and the calls that requests made, by the time that they cost. */
export class Costs {
  readonly #causes = new TopK<CauseFigures>(MAX_COSTS, row => row.totalMs)
  readonly #calls = new TopK<CallFigures>(MAX_COSTS, row => row.totalMs)

  get overflowed(): boolean {
    return this.#causes.overflowed || this.#calls.overflowed
  }

  add(record: RecordEntry): void {
    if (record.cause !== undefined && !record.stream) this.#addCause(record, bounded(record.cause))
    for (const call of record.calls) this.#addCall(record, call)
  }

  #addCause(record: RecordEntry, cause: string): void {
    const { weight, causeMs = 0 } = record
    const key = causeKey(record)
    const verdict = () => ({ cause, detail: detailOf(record), worst: worstOf(record, causeMs) })
    const where = record.where === undefined ? null : bounded(record.where)
    const row = this.#causes.at(key, () => ({ ...verdict(), where, count: 0, totalMs: 0, heldUp: 0, key }))
    row.count += weight
    row.totalMs += causeMs * weight
    if (cause === 'blocked' || cause === 'busy') row.heldUp += weight
    // A request that ran the code describes the problem better than one that waited behind it.
    const isBetter = (cause === 'cpu') === (row.cause === 'cpu') ? causeMs > row.worst.ms : cause === 'cpu'
    if (isBetter) Object.assign(row, verdict())
  }

  #addCall(record: RecordEntry, call: Call): void {
    const kind = bounded(call.kind)
    const name = bounded(call.name)
    const create = () => ({ kind, name, count: 0, requests: 0, totalMs: 0, worst: worstOf(record, 0) })
    const row = this.#calls.at(`${kind} ${name}`, create)
    row.requests += record.weight
    row.count += call.count * record.weight
    row.totalMs += call.ms * record.weight
    const isWorst = call.ms > row.worst.ms
    if (isWorst) row.worst = worstOf(record, call.ms)
    if (call.where !== undefined && (isWorst || row.where === undefined)) row.where = bounded(call.where)
  }

  causes(): CauseFigures[] {
    return this.#causes.values().map(row => ({
      ...row,
      count: Math.round(row.count),
      totalMs: round(row.totalMs),
      heldUp: Math.round(row.heldUp),
    }))
  }

  calls(): CallFigures[] {
    return this.#calls.values().map(row => ({
      ...row,
      count: Math.round(row.count),
      requests: Math.round(row.requests),
      totalMs: round(row.totalMs),
    }))
  }
}
