// How long requests take, and where the time goes.
import { HeatmapCellLayout, TooltipDisplayMode } from '@grafana/grafana-foundation-sdk/common'
import * as heatmap from '@grafana/grafana-foundation-sdk/heatmap'
import { PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus'
import { graph, grid, logql, panel, promql, refId } from './panels.js'
import { BY_ROUTE, COMPLETION, ERRORS, quantile, RESPONSE, rate, withRouteNames } from './queries.js'
import { recordTable } from './records.js'
import { INSTANCES, ROUTES } from './variables.js'

const percentiles = graph({
  id: 10,
  title: 'Percentiles',
  description: 'Time to completion, estimated from the buckets. Each dot is a request: point at it for its link.',
  unit: 's',
  width: 12,
  height: 10,
  queries: [
    promql(quantile(0.5, COMPLETION), 'p50'),
    promql(quantile(0.95, COMPLETION), 'p95'),
    promql(quantile(0.99, COMPLETION), 'p99').exemplar(true),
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
    promql(`sum by (le) (${rate(`${COMPLETION}_bucket`, ROUTES)})`, '{{le}}')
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

// Totals, so their window is the dashboard's whole range.
const total = (suffix: string, matchers = ROUTES, by = BY_ROUTE): string =>
  `sum by (${by}) (increase(${COMPLETION}_${suffix}{${matchers}}[$__range]))`
const REQUESTS = `(${total('count')} > 0)`
const totalQuantile = (q: number): string =>
  `histogram_quantile(${q}, ${total('bucket', ROUTES, `le, ${BY_ROUTE}`)}) >= 0`

const ROUTE_COLUMNS = [
  { title: 'Total time', unit: 's', expr: `${total('sum')} and ${REQUESTS}` },
  {
    title: 'Share of time',
    unit: 'percentunit',
    expr: `(${total('sum')} and ${REQUESTS}) / scalar(sum(${total('sum')}))`,
  },
  { title: 'Requests', unit: 'short', expr: `round(${REQUESTS})` },
  { title: 'Mean', unit: 's', expr: `${total('sum')} / ${REQUESTS}` },
  { title: 'p95', unit: 's', expr: totalQuantile(0.95) },
  { title: 'p99', unit: 's', expr: totalQuantile(0.99) },
  { title: 'Errors', unit: 'percentunit', expr: `(${total('count', ERRORS)} or 0 * ${REQUESTS}) / ${REQUESTS}` },
]

const routes = grid(
  {
    id: 12,
    title: 'Routes by total time',
    description: 'Over the whole time range. The first route is where being faster would save the most.',
    unit: 'none',
    width: 24,
    height: 9,
    queries: ROUTE_COLUMNS.map(({ title, expr }) =>
      promql(withRouteNames(expr), title).instant().format(PromQueryFormat.Table),
    ),
  },
  { id: 'merge', options: {} },
  [
    { field: 'http_route', title: 'Route' },
    ...ROUTE_COLUMNS.map(({ title, unit }, index) => ({ field: `Value #${refId(index)}`, title, unit })),
  ],
  'Total time',
)

const slowRequests = recordTable({
  id: 13,
  title: 'Slow requests',
  description: 'The newest 200 logged requests that took at least $slow_ms ms. Click an ID for its lines and splits.',
  unit: 'none',
  width: 24,
  height: 9,
  queries: [
    logql(`{${INSTANCES}} |= "completedMs" | json | route =~ "$route" | completedMs >= $slow_ms | __error__ = ""`, 200),
  ],
})

export const latency = [percentiles, distribution, routes, slowRequests]

const INTERCEPTOR = 'splittime_interceptor_duration_seconds'
const byPhase = (suffix: string): string =>
  `sum by (interceptor, phase) (${rate(`${INTERCEPTOR}_${suffix}`, INSTANCES)})`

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
    queries: [promql(quantile(0.99, INTERCEPTOR, INSTANCES, 'le, interceptor, phase'), '{{interceptor}} {{phase}}')],
  }).noValue('No interceptor ran'),
]
