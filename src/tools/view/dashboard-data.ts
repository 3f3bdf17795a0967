// The page's content for one set of filters.
import { longestOf, splitsOf } from '../logs/splits.js'
import { type Report, Summary } from '../logs/summary/summary.js'
import { Tally } from '../logs/tally.js'
import { parseQuery, picksNotable, type Query, queryTest } from './query.js'
import { shorten } from './shorten.js'
import {
  type Evictions,
  hasFailed,
  latest,
  type StoredRecord,
  type StoredStall,
  type StoreSnapshot,
  slowest,
} from './store/snapshot.js'
import { type Series, Timeline } from './store/timeline.js'

const MAX_LISTED = 50

/** A request in a list. */
export interface RequestRow
  extends Pick<StoredRecord, 'serial' | 'id' | 'time' | 'method' | 'path' | 'status' | 'outcome' | 'completedMs'> {
  cause: string | undefined
  /** The cause's detail, or else the longest split. */
  detail: string | undefined
  error: string | undefined
}

export interface DashboardData {
  /** What `report --json` prints for these requests, with the tops of its rankings. */
  report: Report
  series: Series
  slowest: RequestRow[]
  /** The newest first. */
  failed: RequestRow[]
  latest: RequestRow[]
  /** What the figures are of: every request that passes, a weighted sample of them, or those that are still held. */
  basis: 'all' | 'sample' | 'held'
  evictions: Evictions
  /** Of the whole log. */
  log: {
    records: number
    newest: number | undefined
    explained: boolean
    routes: string[]
    causes: string[]
  } & StoreSnapshot['choices']
}

const distinct = (names: string[]): string[] => [...new Set(names)].sort()
const timeOf = (iso: string | null): number | undefined => (iso === null ? undefined : Date.parse(iso))

export function toRequestRow(record: StoredRecord): RequestRow {
  const { serial, id, time, method, path, status, outcome, completedMs, cause, causeDetail, error } = record
  const detail = cause === undefined ? longestOf(splitsOf(record.fields).steps)?.name : causeDetail
  const texts = {
    method: shorten(method),
    path: shorten(path),
    detail: detail && shorten(detail),
    error: error && shorten(error),
  }
  return { serial, id, time, status, outcome, completedMs, cause, ...texts }
}

function basisOf(query: Query, { recordsUntil, notable }: Evictions): DashboardData['basis'] {
  if (recordsUntil === undefined || (query.from ?? -Infinity) > (recordsUntil ?? Infinity)) return 'all'
  if (picksNotable(query) && !notable) return 'all'
  // A record stands for others of its kind and duration, not of its text: one ID is not 400 requests.
  return query.text === undefined ? 'sample' : 'held'
}

/** Counts the entries as `report` would, and draws them over the time that was asked for, as far as the log goes. */
function count(
  entries: (StoredRecord | StoredStall)[],
  query: Query,
  whole: Report,
): Pick<DashboardData, 'report' | 'series'> {
  const summary = new Summary()
  const timeline = new Timeline()
  const from = Math.max(query.from ?? -Infinity, timeOf(whole.from) ?? Infinity)
  const to = Math.min((query.to ?? Infinity) - 1, timeOf(whole.to) ?? -Infinity)
  if (from <= to) for (const time of [from, to]) timeline.cover(time)
  for (const held of entries) {
    const isAlone = query.text !== undefined && held.kind === 'record' && held.standsFor > 1
    const entry = isAlone ? { ...held, weight: held.ownWeight } : held
    summary.add(entry)
    if (entry.kind === 'record') timeline.add(entry)
  }
  const { linesRead, linesSkipped, linesDropped } = whole
  return {
    report: { ...summary.report(new Tally()), linesRead, linesSkipped, linesDropped },
    series: timeline.series(),
  }
}

export function dashboardData(snapshot: StoreSnapshot, params: URLSearchParams): DashboardData {
  const { report: whole, evictions } = snapshot
  const query = parseQuery(params, timeOf(whole.to))
  const isFiltered = Object.values(query).some(value => value !== undefined)
  const entries = isFiltered ? snapshot.entries.filter(queryTest(query, snapshot.lines)) : snapshot.entries
  const records = entries.filter(entry => entry.kind === 'record')
  const { report, series } = isFiltered ? count(entries, query, whole) : snapshot
  const top = <T>(ranking: T[]): T[] => ranking.slice(0, MAX_LISTED)
  const last = (some: StoredRecord[]): RequestRow[] => latest(some, MAX_LISTED).map(toRequestRow)
  return {
    report: { ...report, causes: top(report.causes), calls: top(report.calls), stalls: top(report.stalls) },
    series,
    slowest: slowest(records, MAX_LISTED).map(toRequestRow),
    failed: last(records.filter(hasFailed)),
    latest: last(records),
    basis: isFiltered ? basisOf(query, evictions) : 'all',
    evictions,
    log: {
      ...snapshot.choices,
      records: whole.records,
      newest: timeOf(whole.to),
      explained: whole.causes.length + whole.calls.length + whole.stalls.length > 0,
      routes: distinct(whole.routes.map(row => row.route)),
      causes: distinct(whole.causes.map(row => row.cause)),
    },
  }
}
