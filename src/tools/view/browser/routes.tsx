import type { VNode } from 'preact'
import type { RouteFigures } from '../../logs/summary/summary.js'
import { countOf, formatCount, formatDuration, formatShare } from '../../numbers/format.js'
import { go, linkTo } from './address.js'
import { Bar, Panel, Text } from './elements.js'
import { type Column, Table } from './table.js'

const MAX_SHOWN = 200

interface Sortable extends Column<RouteFigures> {
  title: string
  value(row: RouteFigures): string | number | null
}

const duration = (title: 'p50' | 'p95' | 'p99' | 'max', width = ''): Sortable => ({
  title,
  class: `figure ${width}`,
  value: row => row[`${title}Ms`],
  cell: row => formatDuration(row[`${title}Ms`]),
})

const rate = (title: string, key: 'errorRate' | 'abortRate', tone: string, width = ''): Sortable => ({
  title,
  class: `figure ${width}`,
  value: row => row[key],
  cell: row => <span class={`status ${row[key] ? tone : 'muted'}`}>{formatShare(row[key])}</span>,
})

const COLUMNS: Sortable[] = [
  {
    title: 'route',
    class: 'grows',
    value: row => `${row.route} ${row.method}`,
    cell: ({ method, route }) => (
      <a {...linkTo({ route, method: /^[?*]$/.test(method) ? undefined : method })}>
        <Text of={`${method} ${route}`} />
      </a>
    ),
  },
  { title: 'count', class: 'figure', value: row => row.count, cell: row => formatCount(row.count) },
  rate('errors', 'errorRate', 'bad'),
  rate('aborted', 'abortRate', 'warn', 'wider'),
  duration('p50', 'wide'),
  duration('p95'),
  duration('p99', 'wide'),
  duration('max', 'wider'),
  {
    title: 'time',
    class: 'figure',
    value: row => row.timeShare,
    cell: row => (
      <>
        {formatShare(row.timeShare)}
        <Bar length={row.timeShare ?? 0} />
      </>
    ),
  },
]

/** `sort` is a column's title, with a `-` before it for the greatest first. */
export function Routes({ routes, sort }: { routes: RouteFigures[]; sort: string }): VNode {
  const descending = sort.startsWith('-')
  const by = COLUMNS.find(column => column.title === sort.replace('-', ''))
  const sorted = routes.toSorted((a, b) => {
    const [first, second] = [by?.value(a) ?? -1, by?.value(b) ?? -1]
    return (first < second ? -1 : first > second ? 1 : 0) * (descending ? -1 : 1)
  })
  const columns = COLUMNS.map((column): Column<RouteFigures> => {
    const nextDescends = column === by ? !descending : column.title !== 'route'
    const resort = (): void => go({ sort: `${nextDescends ? '-' : ''}${column.title}` })
    return {
      ...column,
      sort: column === by ? (descending ? 'descending' : 'ascending') : undefined,
      title: (
        <button type="button" onClick={resort}>
          {column.title}
        </button>
      ),
    }
  })
  const count = countOf(routes.length, 'route')
  return (
    <Panel title="Routes" class="routes" aside={routes.length > MAX_SHOWN && `the first ${MAX_SHOWN} of ${count}`}>
      <Table
        label="Routes"
        order={sort}
        columns={columns}
        rows={sorted.slice(0, MAX_SHOWN)}
        keyOf={row => `${row.method} ${row.route}`}
        empty="No request passes these filters."
      />
    </Panel>
  )
}
