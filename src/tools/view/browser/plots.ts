// The four charts over time, as uPlot's options and data.
import uPlot from 'uplot'
import { formatClock, formatDay, formatDuration } from '../../logs/print/units.js'
import { annotate, axis, colour, logTicks, type PlotOptions } from '../../page/browser/plot.js'
import type { ChartPoint, Series } from '../store/timeline.js'

const HEIGHT = 148
const DAY_MS = 86_400_000
/** The heat map's lowest row. */
const MIN_MS = 0.001
/** So that the first seconds of a log are not drawn as slabs. */
const MIN_STEPS = 10

export interface PlotKind {
  /** One series for each. */
  values: ((step: ChartPoint | null) => number | null)[]
  /** `current` gives the series that is being drawn. */
  options(current: () => Series): PlotOptions
}

/** uPlot's data. A step is drawn at its middle. */
export const dataOf = ({ values }: PlotKind, { from, stepMs, steps }: Series): uPlot.AlignedData => [
  steps.map((_, index) => from + (index + 0.5) * stepMs),
  ...values.map(value => steps.map(value)),
]

function formatTick(time: number, everyMs: number): string {
  const clock = formatClock(time).slice(0, everyMs < 60_000 ? 8 : 5)
  return everyMs >= DAY_MS || clock === '00:00' ? formatDay(time).slice(5) : clock
}

function overTime(current: () => Series, y: uPlot.Scale, yAxis: uPlot.Axis, series: uPlot.Series[]): PlotOptions {
  const range = (): uPlot.Range.MinMax => {
    const { from, stepMs, steps } = current()
    return [from, from + Math.max(steps.length, MIN_STEPS) * stepMs]
  }
  return {
    height: HEIGHT,
    ms: 1,
    padding: [8, 6, 0, 0],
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

const bars = (name: string): uPlot.Series => ({
  fill: () => colour(name),
  width: 0,
  points: { show: false },
  paths: uPlot.paths.bars?.({ size: [0.8, 40, 1] }),
})

const fromZero = (least: number): uPlot.Scale => ({ range: (_plot, _min, max) => [0, Math.max(max * 1.05, least)] })
const compact = new Intl.NumberFormat('en-US', { notation: 'compact' })

/** Logarithmic, so that a slow tail does not flatten the median. */
const DURATION_SCALE: uPlot.Scale = {
  distr: 3,
  range: (_plot, min, max) => {
    const ticks = logTicks(min ?? 1, max ?? 1000)
    return [ticks[0] ?? 1, ticks.at(-1) ?? 1000]
  },
}
const DURATION_AXIS: uPlot.Axis = {
  space: 1,
  splits: (_plot, _axis, min, max) => logTicks(min, max).filter((_, index, all) => all.length < 9 || index % 2 === 0),
  filter: (_, ticks) => ticks,
  values: (_, ticks) => ticks.map(ms => (ms < 1000 ? `${ms}ms` : ms <= 1e6 ? `${ms / 1000}s` : formatDuration(ms))),
}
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

/** The steps that have no neighbour to draw a line to. */
const lonePoints: uPlot.Series.Points.Filter = (plot, series) => {
  const values = [...(plot.data[series] ?? [])]
  return values.flatMap((value, at) => (value !== null && !values[at - 1] && !values[at + 1] ? at : []))
}

export const LATENCY: PlotKind = {
  values: PERCENTILES.map(
    ({ name }) =>
      step =>
        onLogScale(step?.[`${name}Ms`]),
  ),
  options: current =>
    overTime(
      current,
      DURATION_SCALE,
      DURATION_AXIS,
      PERCENTILES.map(({ stroke, dash }) => ({
        stroke: () => colour(stroke),
        width: 1.6,
        dash: dash.map(length => length * uPlot.pxRatio),
        points: { show: false, filter: lonePoints, size: 4, width: 0, fill: () => colour(stroke) },
      })),
    ),
}

function paintHeat(plot: uPlot, { from, stepMs, steps }: Series): void {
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
