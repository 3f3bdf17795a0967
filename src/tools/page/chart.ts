// A chart is data. It travels in the page as JSON, and browser/main.tsx draws it.

/** A colour for emphasis. The text always says the same thing, for readers who cannot see the colour. */
export type Tone = 'good' | 'bad' | 'warn' | 'muted'

interface ChartBase {
  title: string
  /** The unit of the measured values, such as `ms`. */
  unit: string
}

/** A value, optionally with an interval. */
export interface ChartValue {
  value: number
  low?: number
  high?: number
}

export interface BarData extends ChartValue {
  label: string
  /** Shown after the bar. Default: the value and the unit. */
  text?: string
  tone?: Tone
}

/** Horizontal bars from zero. Values may be negative. */
export interface BarChart extends ChartBase {
  kind: 'bars'
  bars: BarData[]
}

/** Lines over evenly spaced steps: a trend over runs, or a value over time. */
export interface LineChart extends ChartBase {
  kind: 'lines'
  /** One label for each step. Some are left out when they would overlap. */
  steps: string[]
  /** One point for each step; `undefined` leaves a gap. */
  series: { name: string; points: (ChartValue | undefined)[] }[]
}

/** A histogram of milliseconds, on a logarithmic axis. Heights are shares of the total count. */
export interface DistributionChart {
  kind: 'distribution'
  title: string
  /** In rising order. They look right when each is wider than the last by one factor. */
  bins: { from: number; to: number; count: number }[]
  /** Dashed lines, such as percentiles or a budget. */
  markers: { label: string; value: number }[]
}

export type Chart = BarChart | LineChart | DistributionChart
