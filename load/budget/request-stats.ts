import type { RequestOutcome } from '../connection.js'
import { createLatencies } from '../latencies.js'
import { type Estimate, margin, proportion, quantileRange, sum } from '../statistics.js'

/** What happened to all the requests of a run, or to those of one name. */
export interface LoadSummary {
  count: number
  /** Counts by unexpected status, or by the reason there was none. */
  errors: Record<string, number>
  errorRate: Estimate
  /** Expected responses a second. */
  throughput: Estimate
  /** Absent when no request was answered or timed out. */
  latency?: { p50Ms: Estimate; p90Ms: Estimate; p99Ms: Estimate; maxMs: number }
}

/** A twentieth of the run. The spread between slices is used to estimate the run's noise. */
export interface Slice {
  endMs: number
  throughput: number
  p50Ms?: number
  p90Ms?: number
  p99Ms?: number
}

export const SLICES = 20

export class RequestStats {
  readonly latencies = createLatencies()
  readonly slices: Slice[] = []
  readonly #sliceMs: number
  readonly #errors: Record<string, number> = {}
  #expected = 0
  #slice = { latencies: createLatencies(), expected: 0 }
  count = 0

  constructor(durationMs: number) {
    this.#sliceMs = durationMs / SLICES
  }

  /** `atMs` is when the request ended, from the start of the run. */
  record(atMs: number, outcome: RequestOutcome, expected: boolean, ms: number): void {
    this.#closeSlicesUntil(atMs)
    this.count++
    if (expected) {
      this.#expected++
      this.#slice.expected++
    } else this.#errors[outcome] = (this.#errors[outcome] ?? 0) + 1
    // A timeout counts with the time that was waited, or the slowest requests would improve the percentiles.
    if (typeof outcome === 'string' && outcome !== 'timeout') return
    this.latencies.add(ms)
    this.#slice.latencies.add(ms)
  }

  /** `windowMs` is the time over which the responses came. */
  summarise(windowMs: number): LoadSummary {
    this.#closeSlicesUntil(Infinity)
    const value = (this.#expected * 1000) / windowMs
    const noise = margin(this.slices.map(slice => slice.throughput))
    const latency = {
      p50Ms: this.#percentile(0.5, 'p50Ms'),
      p90Ms: this.#percentile(0.9, 'p90Ms'),
      p99Ms: this.#percentile(0.99, 'p99Ms'),
      maxMs: this.latencies.percentile(100),
    }
    return {
      count: this.count,
      errors: this.#errors,
      errorRate: proportion(sum(Object.values(this.#errors)), this.count),
      throughput: { value, low: Math.max(0, value - noise), high: value + noise },
      latency: this.latencies.count > 0 ? latency : undefined,
    }
  }

  /** The interval covers both the sampling error and the drift between slices. */
  #percentile(quantile: number, key: 'p50Ms' | 'p90Ms' | 'p99Ms'): Estimate {
    const value = this.latencies.percentile(quantile * 100)
    const [low, high] = quantileRange(quantile, this.latencies.count || 1)
    const drift = margin(this.slices.flatMap(slice => slice[key] ?? []))
    return {
      value,
      low: Math.max(this.latencies.percentile(0), Math.min(this.latencies.percentile(low * 100), value - drift)),
      high: Math.min(this.latencies.percentile(100), Math.max(this.latencies.percentile(high * 100), value + drift)),
    }
  }

  #closeSlicesUntil(atMs: number): void {
    while (this.slices.length < SLICES && atMs >= (this.slices.length + 1) * this.#sliceMs) {
      const { latencies, expected } = this.#slice
      this.slices.push({
        endMs: (this.slices.length + 1) * this.#sliceMs,
        throughput: (expected * 1000) / this.#sliceMs,
        ...(latencies.count > 0 && {
          p50Ms: latencies.percentile(50),
          p90Ms: latencies.percentile(90),
          p99Ms: latencies.percentile(99),
        }),
      })
      this.#slice = { latencies: createLatencies(), expected: 0 }
    }
  }
}
