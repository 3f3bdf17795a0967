import { type Bucket, mergeBucket, newBucket } from './bucket.js'

/** Each is a multiple of the one before, so that buckets merge exactly. After a day they double. */
const STEP_SECONDS = [1, 5, 10, 30, 60, 300, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400]

export const nextStepMs = (stepMs: number): number =>
  1000 * (STEP_SECONDS.find(seconds => seconds * 1000 > stepMs) ?? stepMs / 500)

/**
 * Buckets by time. Records may come in any order. A step with no request has no bucket, so a record with a stray date
 * costs one bucket and does not widen the rest. The owner bounds the memory by calling `widenTo`.
 */
export class TimeBuckets {
  stepMs: number
  /** Oldest first. A bucket's step starts at `Math.floor(bucket.from / stepMs) * stepMs`. */
  buckets: Bucket[] = []

  constructor(stepMs = 1000) {
    this.stepMs = stepMs
  }

  /** The bucket for a time. It is made if there is none. */
  at(time: number): Bucket {
    const { buckets, stepMs } = this
    const start = Math.floor(time / stepMs) * stepMs
    // The index of the first bucket that is not before `start`. Logs are mostly in order, so the last is tried first.
    let low = 0
    let high = buckets.length
    for (let middle = high - 1; low < high; middle = (low + high) >> 1) {
      const bucket = buckets[middle] as Bucket
      if (bucket.from < start) low = middle + 1
      else if (bucket.from >= start + stepMs) high = middle
      else return bucket
    }
    const bucket = newBucket(time)
    this.buckets = buckets.toSpliced(low, 0, bucket)
    return bucket
  }

  /** Merges the buckets into longer steps. `stepMs` must come from `nextStepMs`. */
  widenTo(stepMs: number): void {
    if (stepMs <= this.stepMs) return
    const wide: Bucket[] = []
    for (const bucket of this.buckets) {
      const last = wide.at(-1)
      if (last && Math.floor(last.from / stepMs) === Math.floor(bucket.from / stepMs)) mergeBucket(last, bucket)
      else wide.push(bucket)
    }
    this.stepMs = stepMs
    this.buckets = wide
  }

  /** Widens the steps until there are at most this many buckets. */
  shrinkTo(maxBuckets: number): void {
    while (this.buckets.length > maxBuckets) this.widenTo(nextStepMs(this.stepMs))
  }

  merge(other: TimeBuckets): void {
    this.widenTo(other.stepMs)
    for (const bucket of other.buckets) mergeBucket(this.at(bucket.from), bucket)
  }
}
