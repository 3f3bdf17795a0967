import { copyString } from '../../../record/copy.js'
import type { RecordEntry } from '../entry.js'
import { routeOf } from '../routes.js'
import { TopK } from './top-k.js'

export const MAX_COSTS = 1000
/** Longer than any name that splittime writes. It bounds the memory, whatever wrote the log. */
const MAX_NAME = 2000

/** The request that lost most time to something. */
export interface Worst {
  reqId: string | null
  method: string
  route: string
  ms: number
}

export interface CauseFigures {
  cause: string
  /** `causeDetail`, without the figures that differ from one request to the next. */
  detail: string | null
  /** Slow requests with this verdict. */
  count: number
  /** The sum of their `causeMs`. */
  totalMs: number
  worst: Worst
}

export interface CallFigures {
  kind: string
  name: string
  /** Calls. */
  count: number
  /** Requests that made them. */
  requests: number
  totalMs: number
  worst: Worst
}

export const round = (value: number): number => Math.round(value * 1e6) / 1e6
export const bounded = (text: string): string =>
  text.length > MAX_NAME ? copyString(`${text.slice(0, MAX_NAME)}…`) : text

/** What the slow requests with one cause have in common. */
export function detailOf({ cause, causeDetail }: Pick<RecordEntry, 'cause' | 'causeDetail'>): string | null {
  if (causeDetail === undefined || cause === 'busy') return null
  return bounded(cause === 'repeated' ? causeDetail.replace(/^[\d,]+ × /, '') : causeDetail)
}

function worstOf(record: RecordEntry, ms: number): Worst {
  const reqId = record.id === undefined ? null : bounded(record.id)
  return { reqId, method: bounded(record.method), route: bounded(routeOf(record)), ms }
}

function charge(row: CauseFigures | CallFigures, record: RecordEntry, count: number, ms: number): void {
  row.count += count * record.weight
  row.totalMs += ms * record.weight
  if (ms > row.worst.ms) row.worst = worstOf(record, ms)
}

/** The causes of slow requests, and the calls that requests made, by the time that they cost. */
export class Costs {
  readonly #causes = new TopK<CauseFigures>(MAX_COSTS, row => row.totalMs)
  readonly #calls = new TopK<CallFigures>(MAX_COSTS, row => row.totalMs)

  get overflowed(): boolean {
    return this.#causes.overflowed || this.#calls.overflowed
  }

  add(record: RecordEntry): void {
    if (record.cause !== undefined) {
      const cause = bounded(record.cause)
      const detail = detailOf(record)
      const create = () => ({ cause, detail, count: 0, totalMs: 0, worst: worstOf(record, 0) })
      charge(this.#causes.at(`${cause} ${detail}`, create), record, 1, record.causeMs ?? 0)
    }
    for (const call of record.calls) {
      const kind = bounded(call.kind)
      const name = bounded(call.name)
      const create = () => ({ kind, name, count: 0, requests: 0, totalMs: 0, worst: worstOf(record, 0) })
      const row = this.#calls.at(`${kind} ${name}`, create)
      row.requests += record.weight
      charge(row, record, call.count, call.ms)
    }
  }

  causes(): CauseFigures[] {
    return this.#causes.values().map(row => ({ ...row, count: Math.round(row.count), totalMs: round(row.totalMs) }))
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
