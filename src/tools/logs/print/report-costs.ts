import { countOf, formatCount, formatDuration } from '../../numbers/format.js'
import { type Column, formatTable } from '../../terminal/table.js'
import type { Colours } from '../../terminal/text.js'
import { culpritOf } from '../entry.js'
import type { Worst } from '../summary/costs.js'
import type { Report } from '../summary/summary.js'

/** The route of the worst request is shown from this width on. */
const WIDE = 110

interface Ranking {
  title: string
  noun: string
  columns: Column[]
  rows: string[][]
}

const figures = (...titles: string[]): Column[] => titles.map(title => ({ title, align: 'right' }))
const routeOf = ({ method, route }: Worst): string => `${method} ${route}`

function rankings({ causes, calls, stalls }: Report, width: number): Ranking[] {
  const worst: Column[] = width >= WIDE ? [{ title: 'worst on', shrinks: true }] : []
  return [
    {
      title: 'Why requests were slow',
      noun: 'more cause',
      columns: [...figures('time', 'requests'), { title: 'cause' }, { title: 'detail', shrinks: true }, ...worst],
      rows: causes.map(row => [
        formatDuration(row.totalMs || undefined),
        formatCount(row.count),
        row.cause,
        row.detail ?? '',
        routeOf(row.worst),
      ]),
    },
    {
      title: 'Calls',
      noun: 'more call',
      columns: [...figures('time', 'calls', 'requests'), { title: 'kind' }, { title: 'name', shrinks: true }, ...worst],
      rows: calls.map(row => [
        formatDuration(row.totalMs),
        formatCount(row.count),
        formatCount(row.requests),
        row.kind,
        row.name,
        routeOf(row.worst),
      ]),
    },
    {
      title: 'Stalls of the event loop',
      noun: 'more culprit',
      columns: [...figures('time', 'stalls', 'max', 'held up'), { title: 'culprit', shrinks: true }],
      rows: stalls.map(row => [
        formatDuration(row.totalMs),
        formatCount(row.count),
        formatDuration(row.maxMs),
        formatCount(row.heldUp),
        `${row.ongoing > 0 ? `(${row.ongoing} not ended) ` : ''}${culpritOf(row).replace(/^(by|in) /, '') || '?'}`,
      ]),
    },
  ]
}

/** The causes, calls and stalls that cost most: a table for each that the log has, of at most `most` rows. */
export function costTables(report: Report, most: number, width: number, colours: Colours): string[][] {
  return rankings(report, width)
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, noun, columns, rows }) => [
      '',
      colours.bold(title),
      ...formatTable(columns, rows.slice(0, most), colours, width).slice(0, -1).split('\n'),
      ...(rows.length > most ? [colours.dim(`and ${countOf(rows.length - most, noun)}; --json has them all`)] : []),
    ])
}
