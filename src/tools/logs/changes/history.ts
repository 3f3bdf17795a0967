import type { RecordEntry } from '../entry.js'
import { addToBucket } from '../summary/bucket.js'
import { nextStepMs, TimeBuckets } from '../summary/time-buckets.js'
import { noteContributions, trimContributions } from './why.js'

const FIRST_STEP_MS = 5000
/** Steps of a minute for a log of two hours, and of 10 minutes for a day. */
const MAX_BUCKETS_PER_ROUTE = 150
/** Steps of a few seconds are only useful in a log of a few minutes. */
const FINE_STEPS = { belowMs: 30_000, buckets: 40 }
/** For all routes together. A bucket takes up to about 1 kB. */
const MAX_BUCKETS = 12_000
/** Reading every record's splits would slow a report by a fifth, so after a bucket's first few only a sample is read. */
const READ_FIRST = 2
const THEN_ONE_IN = 61

/** One route's requests over time. */
export class RouteHistory extends TimeBuckets {
  #skipped = 0

  constructor() {
    super(FIRST_STEP_MS)
  }

  add(record: RecordEntry, time: number): void {
    const bucket = this.at(time)
    addToBucket(bucket, record)
    if (record.cause !== undefined || record.failure !== undefined) {
      noteContributions(bucket, record, record.weight)
    } else if (record.fields.splits !== undefined || record.calls.length > 0) {
      if (bucket.count <= READ_FIRST * record.weight) noteContributions(bucket, record, record.weight)
      else if (++this.#skipped % THEN_ONE_IN === 0) noteContributions(bucket, record, record.weight * THEN_ONE_IN)
    }
    this.#limit()
  }

  override merge(other: TimeBuckets): void {
    super.merge(other)
    for (const bucket of other.buckets) trimContributions(this.at(bucket.from))
    this.#limit()
  }

  #limit(): void {
    while (this.buckets.length > (this.stepMs < FINE_STEPS.belowMs ? FINE_STEPS.buckets : MAX_BUCKETS_PER_ROUTE)) {
      this.widenTo(nextStepMs(this.stepMs))
    }
  }

  override widenTo(stepMs: number): void {
    if (stepMs <= this.stepMs) return
    super.widenTo(stepMs)
    this.buckets.forEach(trimContributions)
  }
}

/** Widens the steps of the longest histories until all together have at most `MAX_BUCKETS` buckets. */
export function limitHistories(histories: RouteHistory[]): void {
  const total = (): number => histories.reduce((sum, history) => sum + history.buckets.length, 0)
  for (let most = MAX_BUCKETS_PER_ROUTE; most > 2 && total() > MAX_BUCKETS; most = Math.floor(most * 0.8)) {
    for (const history of histories) history.shrinkTo(most)
  }
}
