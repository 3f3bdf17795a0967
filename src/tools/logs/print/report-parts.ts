import { countOf, formatCount, formatDay, formatDuration, formatMoment, formatShare } from '../../numbers/format.js'
import type { Column } from '../../terminal/table.js'
import { longestOf, splitsOf } from '../splits.js'
import { MAX_COSTS } from '../summary/costs.js'
import { MAX_GROUPS } from '../summary/groups.js'
import { MAX_ROWS, OTHER } from '../summary/rows.js'
import type { Figures, Report, SlowRequest, Summary } from '../summary/summary.js'
import { statusOf } from './lines.js'

// Text that the terminal's report and the page share.

export const FIGURE_COLUMNS: Column[] = ['count', 'error', 'abort', 'p50', 'p95', 'p99', 'max', 'time'].map(title => ({
  title,
  align: 'right',
}))

export function figureCells(figures: Figures, timeShare: number | null): string[] {
  const { count, errorRate, abortRate, p50Ms, p95Ms, p99Ms, maxMs } = figures
  const durations = [p50Ms, p95Ms, p99Ms, maxMs].map(formatDuration)
  return [formatCount(count), formatShare(errorRate), formatShare(abortRate), ...durations, formatShare(timeShare)]
}

export const SLOW_COLUMNS: Column[] = [
  { title: 'took', align: 'right' },
  { title: 'status' },
  { title: 'request', shrinks: true },
  { title: 'ID' },
  { title: 'at' },
  { title: 'most time' },
]

export function slowCells(request: SlowRequest): string[] {
  const { time, reqId, method, path, status, outcome, completedMs, splits, cause, causeMs } = request
  const longest = cause ? { name: cause, ms: causeMs } : longestOf(splitsOf({ splits }).steps)
  return [
    formatDuration(completedMs),
    statusOf({ status: status ?? undefined, outcome }),
    `${method} ${path}`,
    reqId ?? '',
    time === null ? '' : formatMoment(Date.parse(time)),
    longest ? `${longest.name} ${formatDuration(longest.ms)}` : '',
  ]
}

export function headline({ total, from, to }: Report): string {
  const requests = countOf(total.count, 'request')
  if (from === null || to === null) return requests
  const start = Date.parse(from)
  return `${requests}, ${formatMoment(start)} to ${formatMoment(Date.parse(to)).replace(`${formatDay(start)} `, '')}`
}

/** How many records lack what a figure needs. */
export function unknowns({ recordsWithout, records }: Report): string[] {
  const effects = { status: 'the error rates', duration: 'the durations', time: 'the time range' }
  return (['status', 'duration', 'time'] as const)
    .filter(what => recordsWithout[what] > 0)
    .map(what => {
      const share = `${formatCount(recordsWithout[what])} of ${countOf(records, 'record')}`
      return `No ${what} was found in ${share}: unknown, and left out of ${effects[what]}.`
    })
}

/** What was read, and whatever a reader must know to trust the figures. */
export function footnotes(report: Report, { hasGuessedRoutes, hasLostCosts, hasLostGroups }: Summary): string[] {
  const { linesRead, linesSkipped, records, total, routes, stallsUnlogged, recordsStray, streams, by, groups } = report
  const filtered = linesRead - linesSkipped - records
  return [
    `Read ${countOf(linesRead, 'line')}: ${countOf(records, 'record')}, ` +
      `${filtered > 0 ? `${formatCount(filtered)} filtered out, ` : ''}${countOf(linesSkipped, 'other line')} skipped.`,
    ...unknowns(report),
    recordsStray > 0 &&
      `Left out of the time range, but counted: ${countOf(recordsStray, 'record')} dated far from all the others. Check the clock that wrote it.`,
    streams.length > 0 && 'Event streams and upgraded connections are counted, but left out of the durations.',
    groups?.length === 1 &&
      groups[0]?.value === null &&
      `No record has a field "${by}" with a number, string or boolean.`,
    hasLostGroups &&
      `"${by}" has over ${formatCount(MAX_GROUPS)} values: the lightest are in ${OTHER}, and the figures of the rest may be too low.`,
    total.count > records && 'The log is sampled: each record is weighted by its rate.',
    hasGuessedRoutes && 'Where the log has no routes, they are guessed from the paths.',
    routes.some(({ route }) => route === OTHER) &&
      `Routes past the ${formatCount(MAX_ROWS)} that take most time are in ${OTHER}.`,
    hasLostCosts &&
      `There were over ${formatCount(MAX_COSTS)} causes, calls, errors or culprits: the lightest are left out.`,
    stallsUnlogged > 0 && `The service's rate limit kept ${countOf(stallsUnlogged, 'more stall')} out of the log.`,
  ].filter(note => note !== false)
}
