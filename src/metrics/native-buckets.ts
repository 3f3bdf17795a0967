// The buckets of a Prometheus native histogram. Bucket i holds the values above 2^((i-1)/32), up to 2^(i/32).

/**
 * Each doubling has 2^5 buckets, so a bucket is 2.2% wide and no percentile can be further off than that. The schema
 * never changes, so no count is ever reset, and processes can be added up bucket by bucket.
 */
export const SCHEMA = 5
const PER_DOUBLING = 2 ** SCHEMA
/** 60 ns. Values up to this go in the zero bucket. */
export const ZERO_THRESHOLD = 2 ** -24
/** This bucket ends at 194 days, and also takes longer values. With the threshold, it limits a series at 12 kB. */
const LAST_BUCKET = 24 * PER_DOUBLING

export interface NativeCounts {
  zero: number
  /** The buckets that are not empty, ascending, and the count of each. */
  indexes: number[]
  counts: number[]
}

export class NativeBuckets {
  #zero = 0
  /** From bucket `#first` on. It covers only the doublings between the shortest and the longest value so far. */
  #counts = new Float64Array(0)
  #first = 0

  observe(seconds: number): void {
    if (seconds > ZERO_THRESHOLD) this.#add(Math.min(Math.ceil(Math.log2(seconds) * PER_DOUBLING), LAST_BUCKET) | 0, 1)
    else this.#zero++
  }

  include({ zero, indexes, counts }: NativeCounts): this {
    this.#zero += zero
    for (const [at, index] of indexes.entries()) this.#add(index, counts[at] as number)
    return this
  }

  read(): NativeCounts {
    const read: NativeCounts = { zero: this.#zero, indexes: [], counts: [] }
    for (let at = 0; at < this.#counts.length; at++) {
      const count = this.#counts[at] as number
      if (count === 0) continue
      read.indexes.push(this.#first + at)
      read.counts.push(count)
    }
    return read
  }

  #add(index: number, count: number): void {
    if (index < this.#first || index >= this.#first + this.#counts.length) this.#growTo(index)
    ;(this.#counts[index - this.#first] as number) += count
  }

  #growTo(index: number): void {
    const start = Math.floor((index - 1) / PER_DOUBLING) * PER_DOUBLING + 1
    const old = this.#counts
    const oldFirst = old.length === 0 ? start : this.#first
    this.#first = Math.min(oldFirst, start)
    this.#counts = new Float64Array(Math.max(oldFirst + old.length, start + PER_DOUBLING) - this.#first)
    this.#counts.set(old, oldFirst - this.#first)
  }
}
