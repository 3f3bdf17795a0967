// How long requests take, and where the time goes.
import { HeatmapCellLayout, TooltipDisplayMode } from '@grafana/grafana-foundation-sdk/common'
import * as heatmap from '@grafana/grafana-foundation-sdk/heatmap'
import { PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus'
import { graph, grid, logql, panel, promql, refId } from './panels.js'
import {
  ALL,
  COMPLETION,
  FAILED,
  NO_ROUTE,
  nativeQuantile,
  quantile,
  RESPONSE,
  requests,
  type Scope,
  share,
  total,
} from './queries.js'
import { recordTable } from './records.js'
import { INSTANCES } from './variables.js'

const percentiles = graph({
  id: 10,
  title: 'Percentiles',
  description:
    'Time to completion, right to within a bucket. The native lines are right to within 2.2%, and cover only the ' +
    'services with timing.nativeHistograms. Each dot is a request: point at it for its link.',
  unit: 's',
  width: 12,
  height: 10,
  queries: [
    // Exemplars are the same for every percentile, and Grafana asks for a histogram's only in its first query.
    promql(quantile(0.5, COMPLETION), 'p50').exemplar(true),
    promql(quantile(0.95, COMPLETION), 'p95'),
    promql(quantile(0.99, COMPLETION), 'p99'),
    ...[50, 95, 99].map(percent => promql(nativeQuantile(percent / 100), `p${percent} native`)),
  ],
})

const distribution = panel(new heatmap.PanelBuilder(), {
  id: 11,
  title: 'Latency heatmap',
  description: 'Requests each second in each bucket. Each dot is a request: click it for its link.',
  unit: 'reqps',
  width: 12,
  height: 10,
  queries: [
    promql(total(`${COMPLETION}_bucket`, { by: 'le' }), '{{le}}')
      .format(PromQueryFormat.Heatmap)
      .exemplar(true),
  ],
})
  // Wide enough cells to point at.
  .maxDataPoints(80)
  .calculate(false)
  .rowsFrame(new heatmap.RowsHeatmapOptionsBuilder().layout(HeatmapCellLayout.Le))
  .yAxis(new heatmap.YAxisConfigBuilder().unit('s'))
  .cellValues(new heatmap.CellValuesBuilder().unit('reqps'))
  .color(
    new heatmap.HeatmapColorOptionsBuilder()
      .mode(heatmap.HeatmapColorMode.Scheme)
      .scheme('Blues')
      .steps(64)
      .fill('blue')
      .exponent(0.5),
  )
  .tooltip(new heatmap.HeatmapTooltipBuilder().mode(TooltipDisplayMode.Single))
  .showLegend()

const BY_ROUTE: Scope = { by: 'http_route', wholeRange: true }
const TIME = total(`${COMPLETION}_sum`, BY_ROUTE)

// `> 0` leaves out the routes that had no request.
const ROUTE_COLUMNS = [
  { title: 'Total time', unit: 's', expr: `${TIME} > 0` },
  {
    title: 'Share of time',
    unit: 'percentunit',
    expr: `${TIME} / scalar(${total(`${COMPLETION}_sum`, { wholeRange: true })}) > 0`,
  },
  { title: 'Requests', unit: 'short', expr: `round(${requests(ALL, BY_ROUTE)}) > 0` },
  { title: 'Mean', unit: 's', expr: `${TIME} / ${total(`${COMPLETION}_count`, BY_ROUTE)} > 0` },
  { title: 'p95', unit: 's', expr: `${quantile(0.95, COMPLETION, BY_ROUTE)} > 0` },
  { title: 'p99', unit: 's', expr: `${quantile(0.99, COMPLETION, BY_ROUTE)} > 0` },
  { title: 'Errors', unit: 'percentunit', expr: share(FAILED, BY_ROUTE) },
]

/** A row without the label has an empty text or no value there. */
const NAME_MISSING_ROUTE = {
  id: 'mappings',
  value: ['empty', 'null'].map(match => ({ type: 'special', options: { match, result: { text: NO_ROUTE } } })),
}

const routes = grid(
  {
    id: 12,
    title: 'Routes by total time',
    description: 'Over the whole time range. The first route is where being faster would save the most.',
    unit: 'none',
    width: 24,
    height: 9,
    queries: ROUTE_COLUMNS.map(({ title, expr }) => promql(expr, title).instant().format(PromQueryFormat.Table)),
  },
  { id: 'merge', options: {} },
  [
    { field: 'http_route', title: 'Route', properties: [NAME_MISSING_ROUTE] },
    ...ROUTE_COLUMNS.map(({ title, unit }, index) => ({ field: `Value #${refId(index)}`, title, unit })),
  ],
  'Total time',
)

// Without the anchors, Loki turns alternatives with a common start, such as /|/slow, into a test for "contains".
const ON_ROUTE = 'route =~ "^(?:$route)$"'

const slowRequests = recordTable({
  id: 13,
  title: 'Slow requests',
  description:
    'The newest 200 logged requests that took at least $slow_ms ms, with the line of code to fix. Click an ID for more.',
  unit: 'none',
  width: 24,
  height: 9,
  queries: [
    logql(`{${INSTANCES}} |= "completedMs" | json | ${ON_ROUTE} | completedMs >= $slow_ms | __error__ = ""`, 200),
  ],
})

export const latency = [percentiles, distribution, routes, slowRequests]

const INTERCEPTOR = 'splittime_interceptor_duration_seconds'
const PHASES: Scope = { matchers: INSTANCES, by: 'interceptor, phase' }
const byPhase = (suffix: string): string => total(`${INTERCEPTOR}_${suffix}`, PHASES)

export const breakdown = [
  graph({
    id: 14,
    title: 'Response against completion',
    description:
      'Response ends when the handler has its result, completion when the exchange is over. A gap is rendering, ' +
      'writing or a slow client, or requests that failed or were stopped, which have no response time.',
    unit: 's',
    width: 8,
    queries: [50, 99].flatMap(percent => [
      promql(quantile(percent / 100, RESPONSE), `response p${percent}`),
      promql(quantile(percent / 100, COMPLETION), `completion p${percent}`),
    ]),
  }),
  graph({
    id: 15,
    title: 'Time by interceptor, mean',
    description: 'One call of each phase of your interceptors, on all routes.',
    unit: 's',
    width: 8,
    queries: [promql(`${byPhase('sum')} / (${byPhase('count')} > 0)`, '{{interceptor}} {{phase}}')],
  }).noValue('No interceptor ran'),
  graph({
    id: 16,
    title: 'Time by interceptor, p99',
    description: 'The slow calls of each phase of your interceptors, on all routes.',
    unit: 's',
    width: 8,
    queries: [promql(quantile(0.99, INTERCEPTOR, PHASES), '{{interceptor}} {{phase}}')],
  }).noValue('No interceptor ran'),
]
