// What the store holds, as plain data. The server answers from it, and so does a saved page, which carries it as JSON.
import { isError, type RecordEntry, type StallEntry } from '../../logs/entry.js'
import type { Report } from '../../logs/summary/summary.js'
import type { Series } from './timeline.js'

/** splittime's default for `slowMs`. */
const SLOW_MS = 1000

export interface Stored {
  /** Its place among the log's entries. IDs may repeat or be missing; this does neither. */
  serial: number
  /** About how much memory it takes. */
  bytes: number
}

/** A record that a `Summary` can count again. Its `source` names the whole process, and its `fields` are its splits. */
export interface StoredRecord extends RecordEntry, Stored {
  /** The row that it is counted in. That can change, as the summary learns patterns and ranks its rows. */
  route: string
  /** The route as it was logged, or as it is guessed from this path alone. */
  ownRoute: string
  /** How many of the log's records it stands for. Its `weight` is the sum of theirs. */
  standsFor: number
  ownWeight: number
  /** The error on one line, and with its stack. */
  error: string | undefined
  stack: string | undefined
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

/** What is no longer held whole. */
export interface Evictions {
  /** Set once records were let go: the time of the newest that may have been, or `null` without times. */
  recordsUntil?: number | null
  /** Whether slow or failed requests, or stalls, were among them. */
  notable?: boolean
  /** The serial of the newest line that may have been let go. */
  linesUntil?: number
}

export interface StoreSnapshot {
  /** Of the whole log, whatever was let go. */
  report: Report
  series: Series
  /** In the log's order. */
  entries: (StoredRecord | StoredStall)[]
  lines: StoredLine[]
  evictions: Evictions
  /** What there is to filter by. */
  choices: { statuses: string[]; processes: string[] }
}

export const hasFailed = (record: RecordEntry): boolean => isError(record) || record.outcome === 'aborted'

/** The requests that somebody will want to open, and so the last to be let go. */
export const isNotable = (record: RecordEntry): boolean =>
  hasFailed(record) || record.cause !== undefined || (record.completedMs ?? 0) >= SLOW_MS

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

/** The greatest first. One pass, since sorting all that is held would take most of a filter's time. */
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
  greatest(records, most, record => record.completedMs ?? -1)

/** By time, since an export or several files need not be in order. */
export const latest = (records: StoredRecord[], most: number): StoredRecord[] =>
  greatest(records.toReversed(), most, record => record.time ?? 0)
