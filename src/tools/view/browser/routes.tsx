import type { VNode } from 'preact'
import type { StreamFigures } from '../../logs/summary/streams.js'
import type { RouteFigures } from '../../logs/summary/summary.js'
import { countOf, formatCount, formatDuration } from '../../numbers/format.js'
import type { DashboardData } from '../dashboard-data.js'
import { linkTo, toRoute } from './address.js'
import { Panel, Text } from './elements.js'
import { FiguresTable, MAX_SHOWN } from './figures-table.js'
import { Table, type TableColumn } from './table.js'

export function Routes({ routes, sort }: { routes: RouteFigures[]; sort: string }): VNode {
  const rows = routes.map(row => ({
    ...row,
    name: `${row.method} ${row.route}`,
    sortKey: `${row.route} ${row.method}`,
    narrow: toRoute(row),
  }))
  const aside = routes.length > MAX_SHOWN && `the first ${MAX_SHOWN} of ${countOf(routes.length, 'route')}`
  return (
    <Panel title="Routes" class="routes" aside={aside}>
      <FiguresTable label="Routes" nameTitle="route" rows={rows} sort={sort} />
    </Panel>
  )
}

const streamColumns = (isLowerBound: boolean): TableColumn<StreamFigures>[] => [
  {
    title: 'route',
    class: 'grows',
    cell: row => (
      <a {...linkTo(toRoute(row))}>
        <Text of={`${row.method} ${row.route}`} />
      </a>
    ),
  },
  { title: 'count', class: 'figure', cell: row => `${isLowerBound ? '≥' : ''}${formatCount(row.count)}` },
  { title: 'median open', class: 'figure', cell: row => formatDuration(row.p50Ms) },
  { title: 'longest', class: 'figure', cell: row => formatDuration(row.maxMs) },
]

/** Event streams and upgraded connections. They stay open by design, so they are in no percentile. */
export const Streams = ({ data }: { data: DashboardData }): VNode => (
  <Panel title="Streams and WebSockets" class="streams" aside="not in the percentiles">
    <Table
      label="Streams and WebSockets"
      columns={streamColumns(data.completeAfter !== undefined)}
      rows={data.report.streams}
      keyOf={row => `${row.method} ${row.route}`}
      empty="No stream has ended."
    />
  </Panel>
)
