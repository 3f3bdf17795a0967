// The kinds of panel, with what the SDK leaves unset: without it a legend is hidden and a stat is blank.
import type { Builder, Dataquery } from '@grafana/grafana-foundation-sdk/cog'
import * as common from '@grafana/grafana-foundation-sdk/common'
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard'
import * as loki from '@grafana/grafana-foundation-sdk/loki'
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus'
import * as stat from '@grafana/grafana-foundation-sdk/stat'
import * as table from '@grafana/grafana-foundation-sdk/table'
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries'
import { LOKI, PROMETHEUS } from './variables.js'

type Query = prometheus.DataqueryBuilder | loki.DataqueryBuilder

export interface PanelSpec {
  /** Links to a panel use it, so it stays the same when panels move. */
  id: number
  title: string
  description: string
  unit: string
  /** Out of 24. */
  width: number
  height?: number
  queries: Query[]
}

interface AnyPanelBuilder {
  id(id: number): this
  title(title: string): this
  description(description: string): this
  unit(unit: string): this
  span(width: number): this
  height(height: number): this
  datasource(source: common.DataSourceRef): this
  targets(targets: Builder<Dataquery>[]): this
}

export const promql = (expr: string, legend: string): prometheus.DataqueryBuilder =>
  new prometheus.DataqueryBuilder().datasource(PROMETHEUS).expr(expr).legendFormat(legend).range()

export const logql = (expr: string, maxLines: number): loki.DataqueryBuilder =>
  new loki.DataqueryBuilder().datasource(LOKI).expr(expr).queryType('range').maxLines(maxLines)

/** The queries are named A, B, C and so on, in their order. */
export const refId = (index: number): string => String.fromCharCode(65 + index)

export function panel<Kind extends AnyPanelBuilder>(kind: Kind, spec: PanelSpec): Kind {
  return kind
    .id(spec.id)
    .title(spec.title)
    .description(spec.description)
    .unit(spec.unit)
    .span(spec.width)
    .height(spec.height ?? 8)
    .datasource(spec.queries[0] instanceof loki.DataqueryBuilder ? LOKI : PROMETHEUS)
    .targets(spec.queries.map((query, index) => query.refId(refId(index))))
}

export const latestValue = new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']).values(false)

/** One number, in blue, or in the colour of the highest of `limits` that it has reached. */
export function figure(spec: Omit<PanelSpec, 'width'>, limits: Record<string, number> = {}): stat.PanelBuilder {
  const steps = Object.entries(limits).map(([color, value]) => ({ color, value }))
  const thresholds = new dashboard.ThresholdsConfigBuilder()
    .mode(dashboard.ThresholdsMode.Absolute)
    .steps([{ color: steps.length > 0 ? 'green' : 'blue', value: null }, ...steps])
  return panel(new stat.PanelBuilder(), { ...spec, width: 4, height: 4 })
    .reduceOptions(latestValue)
    .graphMode(common.BigValueGraphMode.Area)
    .colorMode(common.BigValueColorMode.Value)
    .thresholds(thresholds)
}

export function graph(spec: PanelSpec): timeseries.PanelBuilder {
  const legend = new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(common.LegendDisplayMode.List)
    .placement(common.LegendPlacement.Bottom)
  const tooltip = new common.VizTooltipOptionsBuilder()
    .mode(common.TooltipDisplayMode.Multi)
    .sort(common.SortOrder.Descending)
  return panel(new timeseries.PanelBuilder(), spec).legend(legend).tooltip(tooltip).min(0).fillOpacity(8)
}

export interface Column {
  field: string
  title: string
  /** Makes the column numeric. */
  unit?: string
  properties?: dashboard.DynamicConfigValue[]
}

/** A table of just these columns, out of the fields that `shape` makes, with the largest `sortBy` first. */
export function grid(
  spec: PanelSpec,
  shape: dashboard.DataTransformerConfig,
  columns: Column[],
  sortBy: string,
): table.PanelBuilder {
  const conversions = columns.flatMap(({ field, unit }) =>
    unit === undefined ? [] : { targetField: field, destinationType: 'number' },
  )
  const organize = {
    indexByName: Object.fromEntries(columns.map(({ field }, index) => [field, index])),
    renameByName: Object.fromEntries(columns.map(({ field, title }) => [field, title])),
  }
  const builder = panel(new table.PanelBuilder(), spec)
    .withTransformation(shape)
    .withTransformation({ id: 'filterFieldsByName', options: { include: { names: columns.map(each => each.field) } } })
    .withTransformation({ id: 'convertFieldType', options: { conversions } })
    .withTransformation({ id: 'organize', options: organize })
    .sortBy([new common.TableSortByFieldStateBuilder().displayName(sortBy).desc(true)])
  for (const { title, unit, properties = [] } of columns) {
    const all = unit === undefined ? properties : [{ id: 'unit', value: unit }, ...properties]
    if (all.length > 0) builder.overrideByName(title, all)
  }
  return builder
}
