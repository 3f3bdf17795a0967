/**
 * RequestCounts and rates are weighted for sampling. Rates are shares from 0 to 1. Durations are to completion, and leave out
 * streams. A figure comes from the records that have what it needs, and is `null` if none has.
 */
export interface Figures {
  count: number
  errorRate: number | null
  abortRate: number
  p50Ms: number | null
  p95Ms: number | null
  p99Ms: number | null
  maxMs: number | null
  totalMs: number | null
}

interface RequestCounts {
  count: number
  withStatus: number
  errors: number
  aborts: number
}

interface Latencies {
  count: number
  totalMs: number
  maxMs: number
  percentile(percent: number): number
}

/** Removes the noise that summing decimals leaves. */
export const round = (value: number): number => Math.round(value * 1e6) / 1e6

export const isoOf = (time: number | undefined): string | null =>
  time !== undefined && Number.isFinite(time) ? new Date(time).toISOString() : null

export function figuresOf({
  count,
  withStatus,
  errors,
  aborts,
  durations,
}: RequestCounts & { durations: Latencies }): Figures {
  const { maxMs, totalMs } = durations
  const known = (ms: number): number | null => (count > 0 && durations.count === 0 ? null : ms)
  // A histogram is not accurate to more than four digits.
  const percentile = (percent: number): number | null =>
    known(Math.min(Number(durations.percentile(percent).toPrecision(4)), maxMs))
  return {
    count: Math.round(count),
    errorRate: count && (withStatus === 0 ? null : errors / withStatus),
    abortRate: count && aborts / count,
    p50Ms: percentile(50),
    p95Ms: percentile(95),
    p99Ms: percentile(99),
    maxMs: known(maxMs),
    totalMs: known(round(totalMs)),
  }
}
