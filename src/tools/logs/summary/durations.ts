import { Float64Histogram } from 'hdr-histogram-js'

const NANOSECONDS = 1e6
/** Two digits make buckets at most 1/128 wide, so the middle of one is within 0.4% of all that it holds. */
const SIGNIFICANT_DIGITS = 2
/** The histogram ranks by whole counts, so weights are kept in thousandths. */
const PARTS = 1000
const BINS_PER_DECADE = 10
/** A histogram takes kilobytes, and most of the rows of a log full of names never get more than a few durations. */
const MOST_LISTED = 32

/** Weighted durations in milliseconds, in memory that depends only on their range. */
export class Durations {
  count = 0
  totalMs = 0
  maxMs = 0
  #minMs = Infinity
  /** Durations and their weights, in turn, until there is a histogram. */
  #listed: number[] = []
  #made: Float64Histogram | undefined

  get #histogram(): Float64Histogram {
    if (this.#made) return this.#made
    this.#made = new Float64Histogram(1, 2, SIGNIFICANT_DIGITS)
    this.#made.autoResize = true
    this.#recordAll(this.#listed)
    this.#listed = []
    return this.#made
  }

  add(ms: number, weight: number): void {
    this.count += weight
    this.totalMs += ms * weight
    if (ms > this.maxMs) this.maxMs = ms
    if (ms < this.#minMs) this.#minMs = ms
    this.#record(ms, weight)
  }

  merge(other: Durations): void {
    this.count += other.count
    this.totalMs += other.totalMs
    this.maxMs = Math.max(this.maxMs, other.maxMs)
    this.#minMs = Math.min(this.#minMs, other.#minMs)
    if (other.#made) this.#histogram.add(other.#made)
    else this.#recordAll(other.#listed)
  }

  #record(ms: number, weight: number): void {
    if (this.#made === undefined && this.#listed.length < 2 * MOST_LISTED) this.#listed.push(ms, weight)
    else this.#histogram.recordValueWithCount(Math.round(ms * NANOSECONDS), Math.round(weight * PARTS))
  }

  #recordAll(listed: number[]): void {
    for (let index = 0; index < listed.length; index += 2) this.#record(listed[index] ?? 0, listed[index + 1] ?? 0)
  }

  /** By nearest rank: the least duration that this percentage of requests did not exceed. */
  percentile(percent: number): number {
    if (this.count === 0) return 0
    const histogram = this.#histogram
    const middle = histogram.medianEquivalentValue(histogram.getValueAtPercentile(percent)) / NANOSECONDS
    return Math.min(Math.max(middle, this.#minMs), this.maxMs)
  }

  /** Counts on a logarithmic axis. Anything under a microsecond is counted as one. */
  bins(): { from: number; to: number; count: number }[] {
    const histogram = this.#histogram
    const counts = new Map<number, number>()
    for (let index = 0; index < histogram.countsArrayLength; index++) {
      const count = histogram.getCountAtIndex(index) / PARTS
      if (count === 0) continue
      const ms = histogram.medianEquivalentValue(histogram.valueFromIndex(index)) / NANOSECONDS
      const bin = Math.floor(Math.log10(Math.max(ms, 0.001)) * BINS_PER_DECADE)
      counts.set(bin, (counts.get(bin) ?? 0) + count)
    }
    const edge = (bin: number): number => 10 ** (bin / BINS_PER_DECADE)
    return [...counts].map(([bin, count]) => ({ from: edge(bin), to: edge(bin + 1), count }))
  }
}
