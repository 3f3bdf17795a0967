import type { RecordEntry } from '../../logs/entry.js'
import { addToBucket, type Bucket } from '../../logs/summary/bucket.js'
import { nextStepMs, TimeBuckets } from '../../logs/summary/time-buckets.js'

/** Records with no time are counted in the bucket of this one. */
export const NO_TIME = 0
/** Guessed routes are kept apart only while each series has room for this many buckets. */
const MIN_BUCKETS_PER_SERIES = 20

/** What the requests of one series share, and so what their totals can be filtered by. */
export interface SeriesLabels extends Pick<RecordEntry, 'method' | 'status' | 'outcome' | 'cause'> {
  /** As in a `StoredRecord`. */
  route: string
  ownRoute: string
}

export interface EvictedTotalsData {
  stepMs: number
  series: { labels: SeriesLabels; buckets: Bucket[] }[]
}

const keyOf = ({ method, ownRoute, status, outcome, cause }: SeriesLabels): string =>
  `${method}\n${status}\n${outcome}\n${cause}\n${ownRoute}`

/**
 * Exact totals of the records that the store has evicted, by time, route, status and cause. Nothing is sampled:
 * to stay within its size, it makes its steps of time longer.
 */
export class EvictedTotals {
  readonly #maxBuckets: number
  #series = new Map<string, { labels: SeriesLabels; times: TimeBuckets }>()
  #stepMs = 1000
  #overflowed = false

  constructor(maxBuckets: number) {
    this.#maxBuckets = maxBuckets
  }

  /** The store updates their `route` when the summary's rows change. */
  labels(): SeriesLabels[] {
    return [...this.#series.values()].map(series => series.labels)
  }

  add(records: (RecordEntry & SeriesLabels)[]): void {
    if (this.#overflowed) return
    const manyRoutes = this.#maxBuckets / MIN_BUCKETS_PER_SERIES
    for (const record of records) {
      const isCrowded = this.#series.size >= manyRoutes && !this.#series.has(keyOf(record))
      const times = this.#timesOf(isCrowded ? { ...record, ownRoute: record.route } : record)
      addToBucket(times.at(record.time ?? NO_TIME), record)
    }
    if (this.#series.size > this.#maxBuckets / 2) this.#mergeByRow()
    this.#overflowed = this.#series.size > this.#maxBuckets / 2
    if (this.#overflowed) this.#series.clear()
    const all = [...this.#series.values()]
    while (all.reduce((sum, { times }) => sum + times.buckets.length, 0) > this.#maxBuckets) {
      this.#stepMs = nextStepMs(this.#stepMs)
      for (const { times } of all) times.widenTo(this.#stepMs)
    }
  }

  /** Undefined if the log has too many different routes, statuses and causes to keep totals for. */
  data(): EvictedTotalsData | undefined {
    if (this.#overflowed) return undefined
    const series = [...this.#series.values()].map(({ labels, times }) => ({ labels, buckets: times.buckets }))
    return { stepMs: this.#stepMs, series }
  }

  #timesOf({ method, route, ownRoute, status, outcome, cause }: SeriesLabels): TimeBuckets {
    const labels = { method, route, ownRoute, status, outcome, cause }
    const key = keyOf(labels)
    const series = this.#series.get(key) ?? { labels, times: new TimeBuckets(this.#stepMs) }
    this.#series.set(key, series)
    return series.times
  }

  /** Merges the series whose routes the summary now shows as one row, such as `(other)`. */
  #mergeByRow(): void {
    const before = this.#series
    this.#series = new Map()
    for (const { labels, times } of before.values()) this.#timesOf({ ...labels, ownRoute: labels.route }).merge(times)
  }
}
