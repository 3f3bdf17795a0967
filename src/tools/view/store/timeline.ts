// Turns buckets of requests into the points of the charts.
import { type Bucket, binStartMs, figuresOfBucket, mergeBucket } from '../../logs/summary/bucket.js'
import type { Figures } from '../../logs/summary/figures.js'
import { nextStepMs, TimeBuckets } from '../../logs/summary/time-buckets.js'

const MAX_STEPS = 100
/** A row of the heat map is this many of a bucket's bins, which makes about five rows for each factor of ten. */
const BINS_PER_BAND = 7
const SLIVER = { share: 0.1, count: 20, minSteps: 10 }

/** The requests that ended in one step of time. */
export interface ChartPoint extends Figures {
  /** Their durations, as `[fromMs, toMs, count]`. */
  heat: [number, number, number][]
  /** A first or last step that the log only just reaches into. Its few requests would draw a spike in the lines. */
  isSliver?: boolean
}

export interface ChartSeries {
  /** When the first step begins. */
  from: number
  stepMs: number
  /** A step with no request is `null`. */
  steps: (ChartPoint | null)[]
}

/** Both ends are included. It is empty if `from` is later than `to`. */
export interface TimeSpan {
  from: number
  to: number
}

const fourDigits = (value: number): number => Number(value.toPrecision(4))

function toChartPoint(bucket: Bucket): ChartPoint {
  const bands = new Map<number, number>()
  for (const [index, count] of bucket.bins.entries()) {
    const band = Math.floor((bucket.firstBin + index) / BINS_PER_BAND)
    if (count > 0) bands.set(band, (bands.get(band) ?? 0) + count)
  }
  const edge = (band: number): number => fourDigits(binStartMs(band * BINS_PER_BAND))
  const heat = [...bands].map(([band, count]): ChartPoint['heat'][0] => [edge(band), edge(band + 1), fourDigits(count)])
  return { ...figuresOfBucket(bucket), heat }
}

/** The step that charts of this span use. `minStepMs` is the step of the buckets that they are drawn from. */
export function chartStepMs({ from, to }: TimeSpan, minStepMs = 1000): number {
  let stepMs = minStepMs
  while (stepMs * MAX_STEPS < to - from) stepMs = nextStepMs(stepMs)
  return stepMs
}

/** Buckets outside the span, such as that of a record with a stray date, are not drawn. */
export function chartSeries(buckets: Bucket[], span: TimeSpan, stepMs: number): ChartSeries {
  const merged = new TimeBuckets(stepMs)
  for (const bucket of buckets) {
    if (bucket.to >= span.from && bucket.from <= span.to) mergeBucket(merged.at(bucket.from), bucket)
  }
  if (merged.buckets.length === 0) return { from: 0, stepMs, steps: [] }
  const first = Math.floor(span.from / stepMs)
  const steps = new Array<ChartPoint | null>(Math.floor(span.to / stepMs) - first + 1).fill(null)
  for (const bucket of merged.buckets) steps[Math.floor(bucket.from / stepMs) - first] = toChartPoint(bucket)
  const ends: [ChartPoint | null | undefined, number][] = [
    [steps[0], (first + 1) * stepMs - span.from],
    [steps.at(-1), span.to % stepMs],
  ]
  for (const [point, coveredMs] of steps.length >= SLIVER.minSteps ? ends : []) {
    if (point && coveredMs < stepMs * SLIVER.share && point.count < SLIVER.count) point.isSliver = true
  }
  return { from: first * stepMs, stepMs, steps }
}
