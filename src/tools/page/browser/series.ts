// The series, scales and axes that every page's charts are built from.
import uPlot from 'uplot'
import { formatDuration } from '../../numbers/format.js'
import { colour, logTicks } from './plot.js'

/** `name` is one of theme.css's colours. */
export const bars = (name: string): uPlot.Series => ({
  fill: () => colour(name),
  width: 0,
  points: { show: false },
  paths: uPlot.paths.bars?.({ size: [0.8, 40, 1] }),
})

/** The points that have no neighbour to draw a line to. */
const lonePoints: uPlot.Series.Points.Filter = (plot, series) => {
  const values = [...(plot.data[series] ?? [])]
  const isMissing = (at: number): boolean => (values[at] ?? null) === null
  return values.flatMap((_, at) => (!isMissing(at) && isMissing(at - 1) && isMissing(at + 1) ? at : []))
}

/** `dash` is the lengths of the dashes and gaps, in CSS pixels. */
export const line = (name: string, dash: readonly number[]): uPlot.Series => ({
  stroke: () => colour(name),
  width: 1.6,
  dash: dash.map(length => length * uPlot.pxRatio),
  points: { show: false, filter: lonePoints, size: 4, width: 0, fill: () => colour(name) },
})

/** A scale from zero to just above the largest value, or to `minTop` if that is more. */
export const fromZero = (minTop: number): uPlot.Scale => ({
  range: (_plot, _min, max) => [0, Math.max(max * 1.05, minTop)],
})

/** Milliseconds on a logarithmic scale, so that a slow tail does not flatten the median. */
export const DURATION_SCALE: uPlot.Scale = {
  distr: 3,
  range: (_plot, min, max) => {
    const ticks = logTicks(min ?? 1, max ?? 1000)
    return [ticks[0] ?? 1, ticks.at(-1) ?? 1000]
  },
}

export const DURATION_AXIS: uPlot.Axis = {
  space: 1,
  splits: (_plot, _axis, min, max) => logTicks(min, max).filter((_, index, all) => all.length < 9 || index % 2 === 0),
  filter: (_, ticks) => ticks,
  values: (_, ticks) => ticks.map(ms => (ms < 1000 ? `${ms}ms` : ms <= 1e6 ? `${ms / 1000}s` : formatDuration(ms))),
}
