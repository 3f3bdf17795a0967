// The page's content for one set of filters.
import type { Change } from '../logs/changes/change.js'
import { isInPeriod } from '../logs/filter.js'
import { longestOf, splitsOf } from '../logs/splits.js'
import type { Report } from '../logs/summary/summary.js'
import { type FilteredFigures, filteredFigures, storeFigures } from './filtered-figures.js'
import { labelsTest, type PageQuery, parseQuery } from './query.js'
import { shorten } from './shorten.js'
import { type Evictions, hasFailed, latest, type StoredRecord, type StoreSnapshot, slowest } from './store/snapshot.js'

const MAX_LISTED = 50
const MAX_GROUPS = 200
/** The field names that the page offers come from this many of the newest records. */
const RECORDS_FOR_FIELD_NAMES = 200

const ANY_ENDING = { status: undefined, outcome: 'sent', cause: undefined }

/** A request in a list. */
export interface RequestRow
  extends Pick<
    StoredRecord,
    'serial' | 'id' | 'time' | 'method' | 'path' | 'status' | 'outcome' | 'completedMs' | 'stream' | 'cause' | 'error'
  > {
  /** The line of code, or else the cause's detail, or else the longest split. */
  detail: string | undefined
}

export interface DashboardData extends Omit<FilteredFigures, 'records'> {
  /** What `report --json` prints for these requests, with only the top of each ranking. */
  report: Report
  slowest: RequestRow[]
  /** The newest first. */
  failed: RequestRow[]
  latest: RequestRow[]
  evictions: Evictions
  /** Facts about the whole log, whatever the filters. */
  log: {
    records: number
    newest: number | undefined
    explained: boolean
    routes: string[]
    causes: string[]
    fields: string[]
  } & StoreSnapshot['choices']
}

const distinct = (names: string[]): string[] => [...new Set(names)].sort()
const newestOf = ({ to }: Report): number | undefined => (to === null ? undefined : Date.parse(to))

export const queryOf = ({ report }: StoreSnapshot, params: URLSearchParams): PageQuery =>
  parseQuery(params, newestOf(report))

export function toRequestRow(record: StoredRecord): RequestRow {
  const { serial, id, time, method, path, status, outcome, completedMs, stream, cause, error } = record
  const detail =
    cause === undefined ? longestOf(splitsOf(record.fields).steps)?.name : (record.where ?? record.causeDetail)
  const texts = {
    method: shorten(method),
    path: shorten(path),
    detail: detail && shorten(detail),
    error: error && shorten(error),
  }
  return { serial, id, time, status, outcome, completedMs, stream, cause, ...texts }
}

/** Changes are found in all of a route's requests, so only the filters for route and time apply to them. */
function changesFor({ changes }: Report, { method, route, excludes, from, to }: PageQuery): Change[] {
  const isWanted = labelsTest({ method, route, excludes })
  return changes.filter(
    change =>
      isInPeriod(Date.parse(change.time), { since: from, until: to }) &&
      isWanted({ method: change.method, route: change.route, ownRoute: change.route, ...ANY_ENDING }),
  )
}

/** Takes from the whole log's report what a part of the log cannot tell, and cuts each ranking to its top. */
function reportForPage(report: Report, whole: Report, query: PageQuery): Report {
  const top = <T>(ranking: T[]): T[] => ranking.slice(0, MAX_LISTED)
  const newKeys = new Set(whole.errors.filter(group => group.isNew).map(group => group.key))
  const errors = report.errors.map(group => ({ ...group, isNew: newKeys.has(group.key) }))
  const { linesRead, linesSkipped, linesDropped, deploys } = whole
  return {
    ...report,
    ...{ linesRead, linesSkipped, linesDropped, deploys },
    changes: changesFor(whole, query).slice(-MAX_LISTED),
    errors: errors.filter((group, rank) => rank < MAX_LISTED || group.isNew).slice(0, 2 * MAX_LISTED),
    causes: top(report.causes),
    calls: top(report.calls),
    stalls: top(report.stalls),
    groups: report.groups?.slice(0, MAX_GROUPS),
  }
}

/** `rescanned` has counted exactly the requests that match, by reading the log again. */
export function dashboardData(
  snapshot: StoreSnapshot,
  params: URLSearchParams,
  rescanned?: StoreSnapshot,
): DashboardData {
  const { report: whole, evictions, entries } = snapshot
  const query = queryOf(snapshot, params)
  const { records, ...figures } = rescanned ? storeFigures(rescanned, query, whole) : filteredFigures(snapshot, query)
  const newestRows = (some: StoredRecord[]): RequestRow[] => latest(some, MAX_LISTED).map(toRequestRow)
  const fields = entries
    .slice(-RECORDS_FOR_FIELD_NAMES)
    .flatMap(entry => Object.keys(entry.fields).filter(name => entry.fields[name] !== undefined))
  return {
    ...figures,
    report: reportForPage(figures.report, whole, query),
    slowest: slowest(records, MAX_LISTED).map(toRequestRow),
    failed: newestRows(records.filter(hasFailed)),
    latest: newestRows(records),
    evictions,
    log: {
      ...snapshot.choices,
      records: whole.records,
      newest: newestOf(whole),
      explained: whole.causes.length + whole.calls.length + whole.stalls.length > 0,
      routes: distinct(whole.routes.map(row => row.route)),
      causes: distinct([
        ...whole.causes.map(row => row.cause),
        ...entries.flatMap(entry => (entry.kind === 'record' && entry.cause) || []),
      ]).slice(0, MAX_LISTED),
      fields: distinct(fields.filter(name => name !== 'splits')).slice(0, MAX_GROUPS),
    },
  }
}
