// A histogram with the bucket layout of an HDR histogram. The hdr-histogram-js package gives the same figures, but
// loading it and its powers and logarithms took about 7% of a report's time.

const NANOSECONDS = 1e6
/**
 * By significant digits: each doubling of the duration has 2 ** bits buckets. The middle of a bucket is then within 0.4%
 * (two digits) or 0.05% (three digits) of every duration in it, after rounding to the nanosecond.
 */
const BUCKET_BITS = { 2: 7, 3: 10 }
const POWERS = Array.from({ length: 64 }, (_, exponent) => 2 ** exponent)
/** Weights are kept in whole thousandths, so that their sums are exact. */
const PARTS = 1000
const FEW = 8

/** The first two pages have a bucket for each nanosecond. From there on, each page's buckets are twice as wide. */
function bucketOf(nanoseconds: number, bucketBits: number): number {
  const bits = nanoseconds < 2 ** 32 ? 32 - Math.clz32(nanoseconds) : 64 - Math.clz32(nanoseconds / 2 ** 32)
  const shift = Math.max(0, bits - bucketBits - 1)
  return (shift << bucketBits) + Math.floor(nanoseconds / (POWERS[shift] ?? 1))
}

function middleMsOf(bucket: number, bucketBits: number): number {
  const shift = Math.max(0, (bucket >> bucketBits) - 1)
  return Math.floor((bucket - (shift << bucketBits) + 0.5) * 2 ** shift) / NANOSECONDS
}

/** Weighted durations in milliseconds, in memory that depends only on their range. */
export class Durations {
  count = 0
  totalMs = 0
  maxMs = 0
  #minMs = Infinity
  /** The weight in each bucket, in a page for each doubling that has any. */
  readonly #pages: number[][] = []
  /** The first few buckets and their weights, in pairs. Most rows of a log with countless routes never need a page. */
  #few: number[] | undefined = []
  readonly #bits: number

  constructor(significantDigits: 2 | 3 = 2) {
    this.#bits = BUCKET_BITS[significantDigits]
  }

  add(ms: number, weight = 1): void {
    this.count += weight
    this.totalMs += ms * weight
    if (ms > this.maxMs) this.maxMs = ms
    if (ms < this.#minMs) this.#minMs = ms
    this.#fill(bucketOf(Math.round(ms * NANOSECONDS), this.#bits), Math.round(weight * PARTS))
  }

  /** `other` must have the same number of significant digits. */
  merge(other: Durations): void {
    this.count += other.count
    this.totalMs += other.totalMs
    this.maxMs = Math.max(this.maxMs, other.maxMs)
    this.#minMs = Math.min(this.#minMs, other.#minMs)
    if (other.#few) this.#fillPairs(other.#few)
    else other.#each((bucket, parts) => this.#fill(bucket, parts))
  }

  /** By nearest rank: the least duration that this percentage of requests did not exceed. */
  percentile(percent: number): number {
    if (this.count === 0) return 0
    if (percent >= 100) return this.maxMs
    let all = 0
    this.#each((_, parts) => {
      all += parts
    })
    let below = 0
    let found = 0
    this.#each((bucket, parts) => {
      if (below * 100 < all * percent) found = bucket
      below += parts
    })
    return Math.min(Math.max(middleMsOf(found, this.#bits), this.#minMs), this.maxMs)
  }

  /** Counts on a logarithmic axis. Anything under a microsecond is counted as one. */
  bins(perDecade = 10): { from: number; to: number; count: number }[] {
    const counts = new Map<number, number>()
    this.#each((bucket, parts) => {
      const bin = Math.floor(Math.log10(Math.max(middleMsOf(bucket, this.#bits), 0.001)) * perDecade)
      counts.set(bin, (counts.get(bin) ?? 0) + parts / PARTS)
    })
    const edge = (bin: number): number => 10 ** (bin / perDecade)
    return [...counts].map(([bin, count]) => ({ from: edge(bin), to: edge(bin + 1), count }))
  }

  #fill(bucket: number, parts: number): void {
    if (this.#few) {
      if (this.#few.push(bucket, parts) > 2 * FEW) this.#moveToPages()
      return
    }
    const index = bucket >> this.#bits
    const place = bucket - (index << this.#bits)
    this.#pages[index] ??= new Array<number>(1 << this.#bits).fill(0)
    const page = this.#pages[index]
    page[place] = (page[place] ?? 0) + parts
  }

  #fillPairs(pairs: number[]): void {
    for (let at = 0; at < pairs.length; at += 2) this.#fill(pairs[at] ?? 0, pairs[at + 1] ?? 0)
  }

  #moveToPages(): void {
    const few = this.#few
    this.#few = undefined
    if (few) this.#fillPairs(few)
  }

  /** Visits the buckets that hold anything, shortest first. */
  #each(visit: (bucket: number, parts: number) => void): void {
    this.#moveToPages()
    this.#pages.forEach((page, index) => {
      for (let place = 0; place < page.length; place++)
        if (page[place]) visit(index * page.length + place, page[place] ?? 0)
    })
  }
}
