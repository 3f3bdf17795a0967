// Decides whether a route's latency changed: for most of its requests, or only for the slowest.
import { type Bucket, binOf, countFromBin, quantileOf, sumOfBuckets } from '../summary/bucket.js'
import type { Comparison, Detector, Segment } from './segments.js'
import { compareRanks, compareShares, dispersionOf, effectiveSizeOf, type Share, SIGNIFICANT } from './statistics.js'

const CUT_QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99]
const DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
const TAIL_QUANTILES = [0.75, 0.9, 0.95, 0.975, 0.99, 0.995]
/** The least that matters. A log in whole milliseconds needs more, as it shows 1 → 2 ms for almost no difference. */
const LEAST = { ratio: 1.4, ms: 0.7, wholeMs: 1.5, tailRatio: 2, tailMs: 10, tailShare: 0.01 }
/** With fewer buckets than this, a slower tail may be one short burst. */
const TAIL_BUCKETS = 3

const shareFrom = (bucket: Bucket, bin: number): Share => ({
  share: countFromBin(bucket, bin) / bucket.timed,
  size: effectiveSizeOf(bucket),
})

const dispersionAt = (bin: number, ...sides: Segment[]): number =>
  dispersionOf(
    sides.map(({ sum, buckets }) => ({ whole: shareFrom(sum, bin), parts: buckets.map(each => shareFrom(each, bin)) })),
  )

/** The geometric mean of the deciles. Unlike the median, it does not jump when the requests have two typical latencies. */
const typicalMsOf = (bucket: Bucket): number =>
  Math.exp(DECILES.reduce((sum, share) => sum + Math.log(quantileOf(bucket, share) + 0.1), 0) / DECILES.length)

const isFarApart = (a: number, b: number, ratio: number, ms: number): boolean =>
  Math.max(a, b) >= ratio * Math.min(a, b) && Math.abs(a - b) >= ms

/** A change of latency, and the bin from which requests count as slow when telling its two sides apart. */
export interface LatencyShift {
  isSlower: boolean
  bin: number
}

function shiftInMiddle(a: Segment, b: Segment, both: Bucket): LatencyShift | undefined {
  const [was, is] = [typicalMsOf(a.sum), typicalMsOf(b.sum)]
  // The search picks the most extreme stretch, which exaggerates the ratio of a small one.
  const margin = 1 + 2 / Math.sqrt(Math.min(effectiveSizeOf(a.sum), effectiveSizeOf(b.sum)))
  const isWhole = Number.isInteger(both.minMs) && Number.isInteger(both.maxMs)
  if (!isFarApart(was, is, LEAST.ratio * margin, isWhole ? LEAST.wholeMs : LEAST.ms)) return undefined
  // The bin that separates the two sides best.
  const gapAt = (bin: number): number => Math.abs(shareFrom(a.sum, bin).share - shareFrom(b.sum, bin).share)
  const bin = [Math.sqrt(was * is), ...DECILES.map(share => quantileOf(both, share))]
    .map(binOf)
    .reduce((best, next) => (gapAt(next) > gapAt(best) ? next : best))
  const isSignificant = compareRanks(a.sum, b.sum) >= SIGNIFICANT * dispersionAt(bin, a, b)
  return isSignificant ? { isSlower: is > was, bin } : undefined
}

function shiftInTail(a: Segment, b: Segment, both: Bucket): LatencyShift | undefined {
  for (const bin of TAIL_QUANTILES.map(share => binOf(quantileOf(both, share)) + 1).concat(slowestBins(a, b))) {
    const [was, is] = [shareFrom(a.sum, bin), shareFrom(b.sum, bin)]
    if (!isFarApart(was.share, is.share, LEAST.tailRatio, LEAST.tailShare)) continue
    const quantile = 1 - (was.share + is.share) / 2
    if (!isFarApart(quantileOf(a.sum, quantile), quantileOf(b.sum, quantile), LEAST.tailRatio, LEAST.tailMs)) continue
    if (compareShares(was, is) >= SIGNIFICANT * dispersionAt(bin, a, b)) return { isSlower: is.share > was.share, bin }
  }
  return undefined
}

/** Just above nearly all requests of either side: where a new group of slow requests shows best. */
const slowestBins = (...sides: Segment[]): number[] => sides.map(({ sum }) => binOf(quantileOf(sum, 0.998)) + 1)

export function latencyShift(a: Segment, b: Segment): LatencyShift | undefined {
  const both = sumOfBuckets([a.sum, b.sum])
  return shiftInMiddle(a, b, both) ?? shiftInTail(a, b, both)
}

/** A state of the route must last `shortestMs`. */
export function latencyDetector(shortestMs: number): Detector {
  return {
    countOf: bucket => bucket.timed,
    sizeOf: effectiveSizeOf,
    measuresFor(all) {
      const bins = CUT_QUANTILES.map(share => binOf(quantileOf(all, share)) + (share < 0.9 ? 1 : 0))
      return [...new Set(bins)].map(bin => bucket => countFromBin(bucket, bin))
    },
    compare: (a, b): Comparison => ({
      distance: compareRanks(a.sum, b.sum),
      isChange: latencyShift(a, b) !== undefined,
    }),
    isBlip({ sum, buckets }, neighbours) {
      if (sum.to - sum.from < shortestMs) return true
      const medianDiffers = (other: Segment): boolean =>
        isFarApart(quantileOf(sum, 0.5), quantileOf(other.sum, 0.5), LEAST.ratio, LEAST.ms)
      return buckets.length < TAIL_BUCKETS && !neighbours.every(medianDiffers)
    },
  }
}
