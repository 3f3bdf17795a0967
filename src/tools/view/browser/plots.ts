// The four charts over time, as uPlot's options and data.
import type uPlot from 'uplot'
import type { Deploy } from '../../logs/summary/deploys.js'
import { formatClock, formatDay } from '../../numbers/format.js'
import { annotate, axis, colour, type PlotOptions } from '../../page/browser/plot.js'
import { bars, DURATION_AXIS, DURATION_SCALE, fromZero, line } from '../../page/browser/series.js'
import { visible } from '../../page/markup.js'
import type { ChartPoint, ChartSeries } from '../store/timeline.js'

const HEIGHT = 148
const DAY_MS = 86_400_000
/** The heat map's lowest row. */
const MIN_MS = 0.001
/** Keeps the first seconds of a log from being drawn as very wide bars. */
const MIN_STEPS = 10
const MAX_VERSION_LENGTH = 12

export interface PlotKind {
  /** Each gives the values of one line or set of bars. */
  values: ((step: ChartPoint | null) => number | null)[]
  /** `current` gives the series that is being drawn. */
  options(current: () => ChartSeries): PlotOptions
}

/** uPlot's data. A step is drawn at its middle. */
export const dataOf = ({ values }: PlotKind, { from, stepMs, steps }: ChartSeries): uPlot.AlignedData => [
  steps.map((_, index) => from + (index + 0.5) * stepMs),
  ...values.map(value => steps.map(value)),
]

function formatTick(time: number, everyMs: number): string {
  const clock = formatClock(time).slice(0, everyMs < 60_000 ? 8 : 5)
  return everyMs >= DAY_MS || clock === '00:00' ? formatDay(time).slice(5) : clock
}

function overTime(current: () => ChartSeries, y: uPlot.Scale, yAxis: uPlot.Axis, series: uPlot.Series[]): PlotOptions {
  const range = (): uPlot.Range.MinMax => {
    const { from, stepMs, steps } = current()
    return [from, from + Math.max(steps.length, MIN_STEPS) * stepMs]
  }
  return {
    height: HEIGHT,
    ms: 1,
    // The labels of deploys go above the plot.
    padding: [16, 6, 0, 0],
    cursor: { show: false },
    legend: { show: false },
    select: { show: true, left: 0, top: 0, width: 0, height: 0 },
    scales: { x: { range }, y },
    axes: [
      axis({
        size: 22,
        space: 58,
        grid: { show: false },
        values: (plot, ticks, _axis, _space, everyMs) =>
          // The last label would be cut off by the edge.
          ticks.map(tick => (plot.valToPos(tick, 'x') > plot.width - 76 ? '' : formatTick(tick, everyMs))),
      }),
      axis({ size: 46, space: 28, ...yAxis }),
    ],
    series: [{}, ...series],
  }
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact' })

const onLogScale = (ms: number | null | undefined): number | null =>
  typeof ms === 'number' ? Math.max(ms, MIN_MS) : null

export const TRAFFIC: PlotKind = {
  values: [step => step?.count ?? 0],
  options: current => overTime(current, fromZero(4), { values: (_, ticks) => ticks.map(compact.format) }, [bars('s0')]),
}

export const ERRORS: PlotKind = {
  values: [step => (step?.errorRate ? step.errorRate * 100 : null)],
  options: current =>
    overTime(current, fromZero(1), { values: (_, ticks) => ticks.map(tick => `${tick}%`) }, [bars('bad')]),
}

/** Each differs by its dashes as well as its colour. The style sheet draws their keys to match. */
export const PERCENTILES = [
  { name: 'p50', stroke: 's3', dash: [] },
  { name: 'p95', stroke: 's1', dash: [5, 3] },
  { name: 'p99', stroke: 's2', dash: [2, 2] },
] as const

export const LATENCY: PlotKind = {
  values: PERCENTILES.map(
    ({ name }) =>
      step =>
        step?.isSliver ? null : onLogScale(step?.[`${name}Ms`]),
  ),
  options: current =>
    overTime(
      current,
      DURATION_SCALE,
      DURATION_AXIS,
      PERCENTILES.map(({ stroke, dash }) => line(stroke, dash)),
    ),
}

function paintHeat(plot: uPlot, { from, stepMs, steps }: ChartSeries): void {
  const counts = steps.flatMap(step => step?.heat.map(([, , count]) => count) ?? [])
  const most = counts.reduce((a, b) => Math.max(a, b), 1)
  const at = (value: number, scale: string): number => Math.round(plot.valToPos(value, scale, true))
  annotate(plot, context => {
    context.fillStyle = colour('s0')
    for (const [index, step] of steps.entries()) {
      const [left, right] = [at(from + index * stepMs, 'x'), at(from + (index + 1) * stepMs, 'x')]
      for (const [fromMs, toMs, count] of step?.heat ?? []) {
        // A lone outlier is what a reader looks for here, so no cell is too faint to see.
        context.globalAlpha = 0.25 + (0.75 * Math.log1p(count)) / Math.log1p(most)
        const top = at(toMs, 'y')
        context.fillRect(left, top, Math.max(right - left, 1), Math.max(at(fromMs, 'y') - top, 1))
      }
    }
  })
}

export const HEAT: PlotKind = {
  // Not drawn: they give the scale its range.
  values: [step => step?.heat[0]?.[0] ?? null, step => step?.heat.at(-1)?.[1] ?? null],
  options: current => {
    const unseen: uPlot.Series = { paths: () => null, points: { show: false } }
    const options = overTime(current, DURATION_SCALE, DURATION_AXIS, [unseen, { ...unseen }])
    return { ...options, hooks: { draw: [plot => paintHeat(plot, current())] } }
  },
}

/** Draws a dashed line at each deploy, with a label where there is room for one. */
export function paintDeploys(plot: uPlot, deploys: Deploy[]): void {
  const { left, top, width, height } = plot.bbox
  annotate(plot, (context, pixel) => {
    context.setLineDash([3 * pixel, 3 * pixel])
    let labelsEnd = 0
    for (const { time, version } of deploys) {
      const x = Math.round(plot.valToPos(Date.parse(time), 'x', true)) + 0.5
      if (x < left || x > left + width) continue
      context.globalAlpha = 0.7
      context.beginPath()
      context.moveTo(x, top)
      context.lineTo(x, top + height)
      context.stroke()
      const label = `deploy ${visible(version?.slice(0, MAX_VERSION_LENGTH) ?? '')}`.trim()
      const labelWidth = context.measureText(label).width
      const start = Math.min(Math.max(x - labelWidth / 2, left), left + width - labelWidth)
      if (start < labelsEnd) continue
      context.globalAlpha = 1
      context.fillText(label, start, top - 8 * pixel)
      labelsEnd = start + labelWidth + 6 * pixel
    }
  })
}
