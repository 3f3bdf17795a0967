import { formatCount, formatDuration, formatShare } from '../../numbers/format.js'
import { type Column, formatTable } from '../../terminal/table.js'
import { type Colours, printable } from '../../terminal/text.js'
import { culpritOf } from '../entry.js'
import { VAGUE_CAUSES, type Worst } from '../summary/costs.js'
import type { Report } from '../summary/summary.js'
import { section } from './report-events.js'
import { FIGURE_COLUMNS, figureCells } from './report-parts.js'

/** The route of the worst request is shown from this width on. */
const WIDE = 110

interface Ranking {
  title: string
  noun: string
  columns: Column[]
  /** Each item has a row, and perhaps a second one for its line of code. */
  items: string[][][]
}

const figures = (...titles: string[]): Column[] => titles.map(title => ({ title, align: 'right' }))
const routeOf = ({ method, route }: Pick<Worst, 'method' | 'route'>): string => `${method} ${route}`

/** The row, and under its cell at `column` the app's line, unless the row shows it. */
function withLine(row: string[], column: number, where: string | null | undefined): string[][] {
  if (!where || row[column]?.startsWith(where)) return [row]
  if (row[column] === '') return [row.with(column, where)]
  return [row, row.map((_, index) => (index === column ? `  at ${where}` : ''))]
}

function rankings({ causes, calls, stalls, streams, by, groups = [] }: Report, width: number): Ranking[] {
  const worst: Column[] = width >= WIDE ? [{ title: 'worst on', shrinks: true }] : []
  return [
    {
      title: `By ${printable(by ?? '')}`,
      noun: 'value',
      columns: [{ title: 'value', shrinks: true }, ...FIGURE_COLUMNS],
      items: groups.map(row => [[String(row.value ?? '(none)'), ...figureCells(row, row.timeShare)]]),
    },
    {
      title: 'Why requests were slow',
      noun: 'cause',
      columns: [...figures('time', 'requests'), { title: 'cause' }, { title: 'detail', shrinks: true }, ...worst],
      items: causes.map(row => {
        // Without a line, rows of different routes can have the same detail, such as `handler`.
        const isAmbiguous = worst.length === 0 && row.where === null && VAGUE_CAUSES.has(row.cause)
        const detail = isAmbiguous ? `${row.detail ?? ''} on ${routeOf(row.worst)}`.trimStart() : (row.detail ?? '')
        const cells = [formatDuration(row.totalMs || undefined), formatCount(row.count), row.cause, detail]
        return withLine([...cells, routeOf(row.worst)], 3, row.where)
      }),
    },
    {
      title: 'Calls',
      noun: 'call',
      columns: [...figures('time', 'calls', 'requests'), { title: 'kind' }, { title: 'name', shrinks: true }, ...worst],
      items: calls.map(row => {
        const cells = [
          formatDuration(row.totalMs),
          formatCount(row.count),
          formatCount(row.requests),
          row.kind,
          row.name,
        ]
        return withLine([...cells, routeOf(row.worst)], 4, row.where)
      }),
    },
    {
      title: 'Stalls of the event loop',
      noun: 'culprit',
      columns: [...figures('time', 'stalls', 'max', 'held up'), { title: 'culprit', shrinks: true }],
      items: stalls.map(row => [
        [
          formatDuration(row.totalMs),
          formatCount(row.count),
          formatDuration(row.maxMs),
          formatCount(row.heldUp),
          `${row.ongoing > 0 ? `(${row.ongoing} not ended) ` : ''}${culpritOf(row).replace(/^(by|in) /, '') || '?'}`,
        ],
      ]),
    },
    {
      title: 'Event streams and upgraded connections, by how long they stayed open',
      noun: 'route',
      columns: [{ title: 'route', shrinks: true }, ...figures('count', 'error', 'p50', 'max')],
      items: streams.map(row => [
        [
          routeOf(row),
          formatCount(row.count),
          formatShare(row.errorRate),
          ...[row.p50Ms, row.maxMs].map(formatDuration),
        ],
      ]),
    },
  ]
}

/** A table for each ranking that the log has, of at most `most` items. The table of `--by` was asked for, so has more. */
export function costTables(report: Report, most: number, width: number, colours: Colours): string[][] {
  return rankings(report, width)
    .filter(({ items }) => items.length > 0)
    .map(({ title, noun, columns, items }) => {
      const shown = items.slice(0, noun === 'value' ? 3 * most : most)
      const table = formatTable(columns, shown.flat(), colours, width).slice(0, -1).split('\n')
      return section(title, table, items.length - shown.length, noun, colours)
    })
}
