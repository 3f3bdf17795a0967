// The figures for a filter, from the stored records and the totals of the evicted ones. Nothing is sampled.
import { ProfileTree } from '../logs/profile.js'
import {
  addToBucket,
  type Bucket,
  figuresOfBucket,
  mergeBucket,
  newBucket,
  sumOfBuckets,
} from '../logs/summary/bucket.js'
import { isoOf } from '../logs/summary/figures.js'
import { type Report, Summary } from '../logs/summary/summary.js'
import { TimeBuckets } from '../logs/summary/time-buckets.js'
import { Tally } from '../logs/tally.js'
import { addProfile, type FlameData, profileData } from './flame-data.js'
import { isFiltered, labelsTest, type PageQuery, picksNotable, queryTest, TextSearch } from './query.js'
import { type EvictedTotalsData, NO_TIME } from './store/evicted-totals.js'
import type { StoredRecord, StoredStall, StoreSnapshot } from './store/snapshot.js'
import { type ChartSeries, chartSeries, chartStepMs, type TimeSpan } from './store/timeline.js'

/** How much of the log the figures cover, once records have been evicted. */
export interface Coverage {
  /**
   * What the totals, charts and routes count. `all`: every matching request. `steps`: the same, with the time range
   * rounded out to steps of `stepMs`. `recent`: only the requests after `completeAfter`.
   */
  basis: 'all' | 'steps' | 'recent'
  stepMs?: number
  /** Set if matching requests up to this time may have been evicted. Calls, streams and groups then lack them. */
  completeAfter?: number
  /** Slow or failed requests may be among them, so causes, errors and the flame graph are lower bounds too. */
  lacksNotable?: boolean
}

export interface FilteredFigures extends Coverage {
  report: Report
  series: ChartSeries
  profile: FlameData
  /** The stored records that match. */
  records: StoredRecord[]
}

const NO_TOTALS: EvictedTotalsData = { stepMs: 1000, series: [] }

const recordsIn = (entries: (StoredRecord | StoredStall)[]): StoredRecord[] =>
  entries.filter(entry => entry.kind === 'record')

/** The time that was asked for, as far as the log goes. */
function spanOf({ from = -Infinity, to = Infinity }: PageQuery, whole: Report): TimeSpan {
  if (whole.from === null || whole.to === null) return { from: 1, to: 0 }
  return { from: Math.max(from, Date.parse(whole.from)), to: Math.min(to - 1, Date.parse(whole.to)) }
}

/** The figures of a store that has counted exactly the requests that are wanted. `whole` is the whole log's report. */
export function storeFigures(snapshot: StoreSnapshot, query: PageQuery, whole: Report): FilteredFigures {
  const { report, timeline, profile, entries } = snapshot
  const span = spanOf(query, whole)
  const series = chartSeries(timeline.buckets, span, chartStepMs(span, timeline.stepMs))
  return { basis: 'all', report, series, profile, records: recordsIn(entries) }
}

function matchingEntries({ entries, lines }: StoreSnapshot, query: PageQuery): (StoredRecord | StoredStall)[] {
  const matching = entries.filter(queryTest(query))
  if (query.text === undefined) return matching
  const search = new TextSearch(query.text)
  for (const line of lines) search.addLine(line)
  return matching.filter(entry => search.matches(entry))
}

function summarise(entries: (StoredRecord | StoredStall)[], by?: string): Report {
  const summary = new Summary({ by, findsChanges: false })
  for (const entry of entries) summary.add(entry)
  return summary.report(new Tally())
}

function seriesOf(records: StoredRecord[], span: TimeSpan, evicted: Bucket[] = [], minStepMs?: number): ChartSeries {
  const times = new TimeBuckets(chartStepMs(span, minStepMs))
  for (const record of records) {
    const { time = -Infinity } = record
    if (time >= span.from && time <= span.to) addToBucket(times.at(time), record)
  }
  return chartSeries([...evicted, ...times.buckets], span, times.stepMs)
}

/** The evicted totals, if they can answer the query. They know no path, process, field or text. */
function usableTotals({ evictedTotals, entries }: StoreSnapshot, query: PageQuery): EvictedTotalsData | undefined {
  const { process, fields, text, problem, error, excludes } = query
  if ((process ?? fields ?? text ?? problem ?? error) !== undefined) return undefined
  if (excludes === undefined) return evictedTotals
  // A pattern such as `/orders/42` leaves out only some requests of a route.
  const [keepsRecord, keepsRoute] = [queryTest({ excludes }), labelsTest({ excludes })]
  const excluded = new Map<string, StoredRecord>()
  for (const record of recordsIn(entries)) if (!keepsRecord(record)) excluded.set(record.ownRoute, record)
  return [...excluded.values()].some(keepsRoute) ? undefined : evictedTotals
}

/** Moves each end of the query's time that lies among evicted records out to a whole step. */
function roundedOut(query: PageQuery, stepMs: number, evictedUntil: number): PageQuery {
  const { from, to } = query
  return {
    ...query,
    from: from === undefined ? from : Math.floor(from / stepMs) * stepMs,
    to: to === undefined || to > evictedUntil ? to : Math.ceil(to / stepMs) * stepMs,
  }
}

/** Totals, routes and charts of stored records and evicted ones together. Percentiles are within 7%. */
function bucketFigures(records: StoredRecord[], totals: EvictedTotalsData, query: PageQuery, span: TimeSpan) {
  const rows = new Map<string, { method: string; route: string; sum: Bucket }>()
  const sumOf = ({ method, route }: { method: string; route: string }): Bucket => {
    const key = `${method} ${route}`
    if (!rows.has(key)) rows.set(key, { method: method || '?', route, sum: newBucket(NO_TIME) })
    return rows.get(key)?.sum as Bucket
  }
  const { from, to } = query
  const isInTime = (bucket: Bucket): boolean =>
    (from ?? to) === undefined || (bucket.to !== NO_TIME && bucket.from >= (from ?? 0) && bucket.to < (to ?? Infinity))
  const isWanted = labelsTest(query)
  const evicted: Bucket[] = []
  for (const { labels, buckets } of totals.series) {
    for (const bucket of isWanted(labels) ? buckets.filter(isInTime) : []) {
      mergeBucket(sumOf(labels), bucket)
      evicted.push(bucket)
    }
  }
  for (const record of records) addToBucket(sumOf(record), record)

  const all = sumOfBuckets([...rows.values()].map(row => row.sum))
  const routes = [...rows.values()]
    .sort((a, b) => b.sum.totalMs - a.sum.totalMs || b.sum.count - a.sum.count)
    .map(({ method, route, sum }) => {
      const timeShare = sum.timed === 0 ? null : all.totalMs && sum.totalMs / all.totalMs
      return { method, route, ...figuresOfBucket(sum), timeShare }
    })
  const isDated = span.from <= span.to
  const period = { from: isDated ? isoOf(span.from) : null, to: isDated ? isoOf(span.to) : null }
  return {
    totals: { ...period, total: figuresOfBucket(all), routes },
    series: seriesOf(records, span, evicted, totals.stepMs),
  }
}

function flameOf(records: StoredRecord[]): FlameData {
  const tree = new ProfileTree()
  for (const record of records) addProfile(tree, record)
  return profileData(tree)
}

/** The latest time at which a request that matches the query may have been evicted, if there is one. */
export function evictedUntil({ evictions }: StoreSnapshot, query: PageQuery): number | undefined {
  const until = picksNotable(query) ? evictions.notableUntil : evictions.recordsUntil
  return until !== undefined && until >= (query.from ?? 0) ? until : undefined
}

/** Whether the store's own summary is the answer to the query. */
export const asksForWhole = ({ report }: StoreSnapshot, query: PageQuery): boolean =>
  !isFiltered(query) && (query.by === undefined || query.by === report.by)

export function filteredFigures(snapshot: StoreSnapshot, asked: PageQuery): FilteredFigures {
  const whole = snapshot.report
  if (asksForWhole(snapshot, asked)) return storeFigures(snapshot, asked, whole)
  const completeAfter = evictedUntil(snapshot, asked)
  const totals = completeAfter === undefined ? undefined : usableTotals(snapshot, asked)
  const query = totals ? roundedOut(asked, totals.stepMs, completeAfter ?? 0) : asked
  const entries = matchingEntries(snapshot, query)
  const records = recordsIn(entries)
  const stored = { records, profile: flameOf(records) }
  if (completeAfter === undefined) {
    const series = seriesOf(records, spanOf(query, whole))
    return { basis: 'all', ...stored, report: summarise(entries, query.by), series }
  }

  // The older records that are left are mostly slow or failed. Rates and percentiles of those would show an incident.
  const recent = records.filter(record => (record.time ?? 0) > completeAfter)
  const groups = query.by === undefined ? undefined : summarise(recent, query.by).groups
  const counted = totals
    ? bucketFigures(records, totals, query, spanOf(query, whole))
    : bucketFigures(recent, NO_TOTALS, query, spanOf({ ...query, from: completeAfter + 1 }, whole))
  return {
    ...stored,
    basis: totals ? 'steps' : 'recent',
    stepMs: totals?.stepMs,
    completeAfter,
    lacksNotable: (snapshot.evictions.notableUntil ?? -1) >= (query.from ?? 0),
    report: { ...summarise(entries), ...counted.totals, by: query.by, groups },
    series: counted.series,
  }
}
