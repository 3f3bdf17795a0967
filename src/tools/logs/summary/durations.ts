// The layout of an HDR histogram with two digits. hdr-histogram-js gives the same figures, but loading it and its
// powers and logarithms took about 7% of a report's time.

const NANOSECONDS = 1e6
/** Each doubling has this many buckets, so the middle of one is within 0.4% of all that it holds. */
const BUCKETS = 128
const POWERS = Array.from({ length: 64 }, (_, exponent) => 2 ** exponent)
/** Weights are kept in whole thousandths, so that their sums are exact. */
const PARTS = 1000
const BINS_PER_DECADE = 10

/** Below 256 nanoseconds each has its own bucket. From there on, buckets double in width with each doubling. */
function bucketOf(nanoseconds: number): number {
  const bits = nanoseconds < 2 ** 32 ? 32 - Math.clz32(nanoseconds) : 64 - Math.clz32(nanoseconds / 2 ** 32)
  const shift = Math.max(0, bits - 8)
  return shift * BUCKETS + Math.floor(nanoseconds / (POWERS[shift] ?? 1))
}

function middleMsOf(bucket: number): number {
  const shift = Math.max(0, Math.floor(bucket / BUCKETS) - 1)
  return Math.floor((bucket - shift * BUCKETS + 0.5) * 2 ** shift) / NANOSECONDS
}

/** Weighted durations in milliseconds, in memory that depends only on their range. */
export class Durations {
  count = 0
  totalMs = 0
  maxMs = 0
  #minMs = Infinity
  /** The weight in each bucket, in a page for each doubling that has any. */
  readonly #pages: number[][] = []

  add(ms: number, weight: number): void {
    this.count += weight
    this.totalMs += ms * weight
    if (ms > this.maxMs) this.maxMs = ms
    if (ms < this.#minMs) this.#minMs = ms
    this.#fill(bucketOf(Math.round(ms * NANOSECONDS)), Math.round(weight * PARTS))
  }

  merge(other: Durations): void {
    this.count += other.count
    this.totalMs += other.totalMs
    this.maxMs = Math.max(this.maxMs, other.maxMs)
    this.#minMs = Math.min(this.#minMs, other.#minMs)
    other.#each((bucket, parts) => this.#fill(bucket, parts))
  }

  /** By nearest rank: the least duration that this percentage of requests did not exceed. */
  percentile(percent: number): number {
    if (this.count === 0) return 0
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
    return Math.min(Math.max(middleMsOf(found), this.#minMs), this.maxMs)
  }

  /** Counts on a logarithmic axis. Anything under a microsecond is counted as one. */
  bins(): { from: number; to: number; count: number }[] {
    const counts = new Map<number, number>()
    this.#each((bucket, parts) => {
      const bin = Math.floor(Math.log10(Math.max(middleMsOf(bucket), 0.001)) * BINS_PER_DECADE)
      counts.set(bin, (counts.get(bin) ?? 0) + parts / PARTS)
    })
    const edge = (bin: number): number => 10 ** (bin / BINS_PER_DECADE)
    return [...counts].map(([bin, count]) => ({ from: edge(bin), to: edge(bin + 1), count }))
  }

  #fill(bucket: number, parts: number): void {
    const index = Math.floor(bucket / BUCKETS)
    this.#pages[index] ??= new Array<number>(BUCKETS).fill(0)
    const page = this.#pages[index]
    page[bucket % BUCKETS] = (page[bucket % BUCKETS] ?? 0) + parts
  }

  /** Visits the buckets that hold anything, shortest first. */
  #each(visit: (bucket: number, parts: number) => void): void {
    this.#pages.forEach((page, index) => {
      for (let place = 0; place < BUCKETS; place++) if (page[place]) visit(index * BUCKETS + place, page[place] ?? 0)
    })
  }
}
