// What the store holds, as plain data. The server answers from it, and so does a saved page, which carries it as JSON.
import { isAbort, isError, latencyOf, type RecordEntry, type StallEntry } from '../../logs/entry.js'
import type { Bucket } from '../../logs/summary/bucket.js'
import type { Report } from '../../logs/summary/summary.js'
import type { FlameData } from '../flame-data.js'
import type { EvictedTotalsData } from './evicted-totals.js'

/** splittime's default for `slowMs`. */
const SLOW_MS = 1000

export interface Stored {
  /** Its position among the log's entries. Unlike an ID, it is never repeated or missing. */
  serial: number
  /** About how much memory it takes. */
  bytes: number
}

/**
 * A record that a `Summary` can count again. Its `source` names the whole process. Its `fields` are its splits, and the
 * fields that can be filtered by, with nested names such as `user.plan` as keys.
 */
export interface StoredRecord extends RecordEntry, Stored {
  /** The summary's row that it is counted in. That can change, as the summary learns patterns and ranks its rows. */
  route: string
  /** The route as it was logged, or as it is guessed from this path alone. */
  ownRoute: string
  /** The error on one line, the error with its stack, and the key of its group. */
  error: string | undefined
  stack: string | undefined
  errorKey: string | undefined
  /** Its other fields, as `key=value`. */
  also: string | undefined
}

export type StoredStall = StallEntry & Stored

/** Any other line that has a request's ID. */
export interface StoredLine extends Stored {
  id: string
  time: number | undefined
  source: string
  level: string
  text: string
}

/** What the store has evicted. */
export interface Evictions {
  /** The time of the newest record that was evicted, or 0 if the records have no times. */
  recordsUntil?: number
  /** The same for slow and failed requests, and stalls. */
  notableUntil?: number
  /** The serial of the newest line that may have been evicted. */
  linesUntil?: number
}

export interface StoreSnapshot {
  /** These three cover the whole log, whatever was evicted. */
  report: Report
  timeline: { stepMs: number; buckets: Bucket[] }
  profile: FlameData
  evictedTotals: EvictedTotalsData | undefined
  /** In the log's order. */
  entries: (StoredRecord | StoredStall)[]
  lines: StoredLine[]
  evictions: Evictions
  /** The values that the filters offer. */
  choices: { statuses: string[]; processes: string[] }
}

export const hasFailed = (record: RecordEntry): boolean => isError(record) || isAbort(record)

/** The requests that somebody will want to open, and so the last to be evicted. */
export const isNotable = (record: RecordEntry): boolean =>
  hasFailed(record) || record.cause !== undefined || (latencyOf(record) ?? 0) >= SLOW_MS

export const bytesOf = (items: Stored[]): number => items.reduce((sum, item) => sum + item.bytes, 0)

/** The last items, as many as fit. */
export function newest<T extends Stored>(items: T[], bytes: number): T[] {
  let left = bytes
  const firstOut = items.findLastIndex(item => {
    left -= item.bytes
    return left < 0
  })
  return items.slice(firstOut + 1)
}

/** The greatest first. One pass, since sorting all that is stored would take most of a filter's time. */
function greatest(records: StoredRecord[], most: number, measure: (record: StoredRecord) => number): StoredRecord[] {
  const top: StoredRecord[] = []
  let least = -1
  for (const record of records) {
    const value = measure(record)
    if (value <= least) continue
    top.splice(top.findLastIndex(other => measure(other) >= value) + 1, 0, record)
    if (top.length > most) top.pop()
    if (top.length === most) least = measure(top.at(-1) ?? record)
  }
  return top
}

export const slowest = (records: StoredRecord[], most: number): StoredRecord[] =>
  greatest(records, most, record => latencyOf(record) ?? -1)

/** By time, since an export or several files need not be in order. */
export const latest = (records: StoredRecord[], most: number): StoredRecord[] =>
  greatest(records.toReversed(), most, record => record.time ?? 0)
