// The statistical tests of change detection. Each gives a chi-squared value with one degree of freedom.
import type { Bucket } from '../summary/bucket.js'

/** A share of some requests, and how many independent records that estimate is worth. */
export interface Share {
  share: number
  size: number
}

/** A change must reach this. By chance, one test in about 20 million does; a log has some 100,000 places to test. */
export const SIGNIFICANT = 30

/** Kish's effective sample size: records that stand for many requests each say less than that many would. */
export const effectiveSizeOf = ({ count, timed, squares }: Bucket): number =>
  squares === 0 ? 0 : (timed * count) / squares

/** The likelihood-ratio test (G-test) of whether two shares differ. */
export function compareShares(a: Share, b: Share): number {
  const pooled = (a.share * a.size + b.share * b.size) / (a.size + b.size)
  const term = (share: number, expected: number): number => (share > 1e-12 ? share * Math.log(share / expected) : 0)
  const deviance = ({ share, size }: Share): number => 2 * size * (term(share, pooled) + term(1 - share, 1 - pooled))
  return deviance(a) + deviance(b) || 0
}

/** The Mann-Whitney rank test of whether one bucket's latencies tend to be longer than the other's. */
export function compareRanks(a: Bucket, b: Bucket): number {
  let shorterInA = 0
  let pairsWonByB = 0
  const end = b.firstBin + b.bins.length
  for (let bin = Math.min(a.firstBin, b.firstBin); bin < end; bin++) {
    const inA = bin < a.firstBin ? 0 : (a.bins[bin - a.firstBin] ?? 0)
    if (bin >= b.firstBin) pairsWonByB += (b.bins[bin - b.firstBin] ?? 0) * (shorterInA + inA / 2)
    shorterInA += inA
  }
  const [sizeA, sizeB] = [effectiveSizeOf(a), effectiveSizeOf(b)]
  return ((pairsWonByB / (a.timed * b.timed) - 0.5) ** 2 * 12 * sizeA * sizeB) / (sizeA + sizeB + 1)
}

/**
 * How much more a share varies between the buckets of each side than it would if requests were independent; at least 1.
 * Real requests are slow, or fail, in bursts. Dividing a test by this keeps a few bursts from passing for a change.
 */
export function dispersionOf(sides: { whole: Share; parts: Share[] }[]): number {
  const size = sides.reduce((sum, { whole }) => sum + whole.size, 0)
  const pooled = sides.reduce((sum, { whole }) => sum + whole.share * whole.size, 0) / size
  let squares = 0
  let freedom = 0
  for (const { whole, parts } of sides) {
    for (const part of parts) squares += part.size * (part.share - whole.share) ** 2
    freedom += parts.length - 1
  }
  return Math.max(1, squares / (pooled * (1 - pooled) * freedom) || 1)
}
