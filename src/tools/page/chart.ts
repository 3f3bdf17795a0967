// A chart is data. It travels in the page as JSON, and browser/charts.ts draws it.

/** Good and bad are also said in words wherever they are used; colour only repeats them. */
export type Tone = 'good' | 'bad' | 'warn' | 'muted'

interface ChartBase {
  title: string
  /** The unit of the measured values, such as `ms`. */
  unit: string
}

/** A value, perhaps with an interval, which is drawn as a whisker. */
export interface Point {
  value: number
  low?: number
  high?: number
}

export interface Bar extends Point {
  label: string
  /** Shown after the bar. Default: the value and the unit. */
  text?: string
  tone?: Tone
}

/** Horizontal bars from zero. Values may be negative. */
export interface BarChart extends ChartBase {
  kind: 'bars'
  bars: Bar[]
}

/** Lines over evenly spaced steps: a trend over runs, or a value over time. */
export interface LineChart extends ChartBase {
  kind: 'lines'
  /** One label for each step. Some are left out when they would overlap. */
  steps: string[]
  /** One point for each step; `undefined` leaves a gap. */
  series: { name: string; points: (Point | undefined)[] }[]
}

/** A histogram on a logarithmic axis, as suits durations. Heights are shares of the total count. */
export interface DistributionChart extends ChartBase {
  kind: 'distribution'
  /** In rising order. They look right when each is wider than the last by one factor. */
  bins: { from: number; to: number; count: number }[]
  /** Dashed lines, such as percentiles or a budget. */
  markers: { label: string; value: number }[]
}

export type Chart = BarChart | LineChart | DistributionChart
