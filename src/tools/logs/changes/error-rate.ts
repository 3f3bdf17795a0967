// Decides whether a route's error rate changed.
import type { Bucket } from '../summary/bucket.js'
import type { Detector } from './segments.js'
import { compareShares, dispersionOf, type Share, SIGNIFICANT } from './statistics.js'

/** The least that matters. */
const LEAST = { ratio: 2, share: 0.01 }
/** A short spell of errors counts if it lost as much as a full outage of this length. A restart loses less. */
const SHORTEST_OUTAGE_MS = 15_000
const STEADY_BUCKETS = 3

export const errorRateOf = ({ errors, withStatus }: Bucket): number => errors / withStatus

/** A sampled log keeps every error but only some successes, so each has its own average weight. */
function errorShareOf(bucket: Bucket): Share {
  const { count, withStatus, errors, squares, errorSquares } = bucket
  const share = errorRateOf(bucket)
  const errorWeight = errors > 0 ? errorSquares / errors : 1
  const successWeight = count - errors > 1e-9 ? (squares - errorSquares) / (count - errors) : 1
  return { share, size: withStatus / ((1 - share) * errorWeight + share * successWeight) }
}

/** A state of the route must last `shortestMs`, unless it is an outage. */
export function errorRateDetector(shortestMs: number): Detector {
  return {
    countOf: bucket => bucket.withStatus,
    sizeOf: all => errorShareOf(all).size,
    measuresFor: () => [bucket => bucket.errors],
    compare(a, b) {
      const [was, is] = [errorShareOf(a.sum), errorShareOf(b.sum)]
      const distance = compareShares(was, is)
      const [low, high] = [Math.min(was.share, is.share), Math.max(was.share, is.share)]
      const sides = [a, b].map(({ sum, buckets }) => ({ whole: errorShareOf(sum), parts: buckets.map(errorShareOf) }))
      const matters = high >= LEAST.ratio * low && high - low >= LEAST.share
      return { distance, isChange: matters && distance >= SIGNIFICANT * dispersionOf(sides) }
    },
    isBlip({ sum, buckets }, neighbours) {
      const lengthMs = sum.to - sum.from
      if (lengthMs >= shortestMs && buckets.length >= STEADY_BUCKETS) return false
      const gaps = neighbours.map(other => Math.abs(errorRateOf(sum) - errorRateOf(other.sum)))
      return Math.min(...gaps) * lengthMs < Math.min(SHORTEST_OUTAGE_MS, shortestMs)
    },
  }
}
