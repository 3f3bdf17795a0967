// The requests of one stretch of time. There are thousands of buckets, so their histogram is coarser than a route's.
import { isAbort, isError, lacksStatus, latencyOf, type RecordEntry } from '../entry.js'
import { type Figures, figuresOf } from './figures.js'

/** Each bin is 7% wider than the one before. */
const BINS_PER_DOUBLING = 10
const SHORTEST_MS = 0.001

/** Something that took part of the requests' time, such as a call, or that they failed with. */
export interface Contribution {
  count: number
  ms: number
  where: string | undefined
}

/** Plain data that survives JSON. Counts are weighted for sampling. */
export interface Bucket {
  /** The times of its first and last record. */
  from: number
  to: number
  count: number
  withStatus: number
  errors: number
  aborts: number
  /** The requests that have a latency, and the sum, least and greatest of those. */
  timed: number
  totalMs: number
  minMs: number
  maxMs: number
  /** Sums of squared weights, of all requests and of errors. They tell how precise a sampled log's figures are. */
  squares: number
  errorSquares: number
  /** The requests in each bin of latency, starting at `firstBin`. */
  firstBin: number
  bins: number[]
  /** By name. Only change detection fills this, to say why a route changed. */
  contributions: Record<string, Contribution> | undefined
}

export const binOf = (ms: number): number => Math.floor(Math.log2(Math.max(ms, SHORTEST_MS)) * BINS_PER_DOUBLING)
/** The latency at which a bin starts. */
export const binStartMs = (bin: number): number => 2 ** (bin / BINS_PER_DOUBLING)

export function newBucket(time: number): Bucket {
  return {
    from: time,
    to: time,
    count: 0,
    withStatus: 0,
    errors: 0,
    aborts: 0,
    timed: 0,
    totalMs: 0,
    minMs: 0,
    maxMs: 0,
    squares: 0,
    errorSquares: 0,
    firstBin: 0,
    bins: [],
    contributions: undefined,
  }
}

/** Makes room for the bins from `first` to `last`. A new array of the exact size takes less memory than `push`. */
function coverBins(bucket: Bucket, first: number, last: number): void {
  const { firstBin, bins } = bucket
  const start = bins.length === 0 ? first : Math.min(first, firstBin)
  const end = bins.length === 0 ? last + 1 : Math.max(last + 1, firstBin + bins.length)
  if (end - start === bins.length) return
  bucket.firstBin = start
  bucket.bins = new Array<number>(end - start).fill(0)
  for (let index = 0; index < bins.length; index++) bucket.bins[firstBin - start + index] = bins[index] ?? 0
}

export function addToBucket(bucket: Bucket, record: RecordEntry): void {
  const { weight, time = bucket.from } = record
  if (time < bucket.from) bucket.from = time
  if (time > bucket.to) bucket.to = time
  bucket.count += weight
  bucket.squares += weight * weight
  if (!lacksStatus(record)) bucket.withStatus += weight
  if (isAbort(record)) bucket.aborts += weight
  if (isError(record)) {
    bucket.errors += weight
    bucket.errorSquares += weight * weight
  }
  const ms = latencyOf(record)
  if (ms === undefined) return
  if (ms < bucket.minMs || bucket.timed === 0) bucket.minMs = ms
  if (ms > bucket.maxMs) bucket.maxMs = ms
  bucket.timed += weight
  bucket.totalMs += ms * weight
  const bin = binOf(ms)
  if (bin < bucket.firstBin || bin >= bucket.firstBin + bucket.bins.length) coverBins(bucket, bin, bin)
  bucket.bins[bin - bucket.firstBin] = (bucket.bins[bin - bucket.firstBin] ?? 0) + weight
}

export function contribute(bucket: Bucket, name: string, count: number, ms: number, where?: string): void {
  bucket.contributions ??= {}
  const known = bucket.contributions[name]
  if (known) {
    known.count += count
    known.ms += ms
    known.where = where ?? known.where
  } else {
    bucket.contributions[name] = { count, ms, where }
  }
}

export function mergeBucket(into: Bucket, other: Bucket): void {
  for (const name in other.contributions) {
    const { count, ms, where } = other.contributions[name] as Contribution
    contribute(into, name, count, ms, where)
  }
  into.from = Math.min(into.from, other.from)
  into.to = Math.max(into.to, other.to)
  into.count += other.count
  into.withStatus += other.withStatus
  into.errors += other.errors
  into.aborts += other.aborts
  into.squares += other.squares
  into.errorSquares += other.errorSquares
  if (other.timed === 0) return
  into.minMs = into.timed === 0 ? other.minMs : Math.min(into.minMs, other.minMs)
  into.maxMs = Math.max(into.maxMs, other.maxMs)
  into.timed += other.timed
  into.totalMs += other.totalMs
  coverBins(into, other.firstBin, other.firstBin + other.bins.length - 1)
  const shift = other.firstBin - into.firstBin
  for (let index = 0; index < other.bins.length; index++) {
    into.bins[shift + index] = (into.bins[shift + index] ?? 0) + (other.bins[index] ?? 0)
  }
}

/** A new bucket with the requests of all these. */
export function sumOfBuckets(buckets: readonly Bucket[]): Bucket {
  const sum = newBucket(buckets[0]?.from ?? 0)
  for (const bucket of buckets) mergeBucket(sum, bucket)
  return sum
}

/** The latency that this share of requests did not exceed. It is interpolated inside its bin, so at most 7% off. */
export function quantileOf({ bins, firstBin, timed, minMs, maxMs }: Bucket, share: number): number {
  let left = share * timed
  for (let index = 0; index < bins.length; index++) {
    const count = bins[index] ?? 0
    if (count > 0 && left <= count) return Math.min(Math.max(binStartMs(firstBin + index + left / count), minMs), maxMs)
    left -= count
  }
  return maxMs
}

/** How many requests are in this bin or a later one. */
export function countFromBin({ bins, firstBin }: Bucket, bin: number): number {
  let count = 0
  for (let index = Math.max(0, bin - firstBin); index < bins.length; index++) count += bins[index] ?? 0
  return count
}

export function figuresOfBucket(bucket: Bucket): Figures {
  const { timed: count, totalMs, maxMs } = bucket
  const percentile = (percent: number): number => quantileOf(bucket, percent / 100)
  return figuresOf({ ...bucket, durations: { count, totalMs, maxMs, percentile } })
}
