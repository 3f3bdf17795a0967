// Cuts a route's history into stretches of time that differ from their neighbours.
import { type Bucket, sumOfBuckets } from '../summary/bucket.js'

/** What a first cut must gain, for each measure. It is low: the cuts that it lets through are then tested strictly. */
const CUT_PENALTY = { base: 10, perMeasure: 3 }

/** Buckets that follow each other, and their sum. */
export interface Segment {
  buckets: Bucket[]
  sum: Bucket
}

export interface Comparison {
  /** How clearly the two differ. The closest neighbours are joined first. */
  distance: number
  /** The difference is both significant and large enough to matter. */
  isChange: boolean
}

/** One kind of change: in latency, or in the error rate. */
export interface Detector {
  /** How many of a bucket's requests it can judge. */
  countOf(bucket: Bucket): number
  /** Gives the measures that may show a change: each counts some of a bucket's requests, such as those over 50 ms. */
  measuresFor(all: Bucket): ((bucket: Bucket) => number)[]
  /** How many independent records all the requests are worth. */
  sizeOf(all: Bucket): number
  compare(a: Segment, b: Segment): Comparison
  /** Whether a segment is a blip, such as the warm-up after a restart, and not a state of the route. */
  isBlip(segment: Segment, neighbours: Segment[]): boolean
}

const segmentOf = (buckets: Bucket[]): Segment => ({ buckets, sum: sumOfBuckets(buckets) })
const join = (a: Segment, b: Segment): Segment => ({
  buckets: [...a.buckets, ...b.buckets],
  sum: sumOfBuckets([a.sum, b.sum]),
})

/** Running totals, starting with 0. */
function cumulative(buckets: Bucket[], valueFor: (bucket: Bucket) => number): Float64Array {
  const totals = new Float64Array(buckets.length + 1)
  for (const [index, bucket] of buckets.entries()) totals[index + 1] = (totals[index] as number) + valueFor(bucket)
  return totals
}

/** Optimal partitioning: the cuts that best explain how the measures vary, after a penalty for each cut. */
function firstCuts(buckets: Bucket[], all: Bucket, detector: Detector): Bucket[][] {
  const total = detector.countOf(all)
  const counts = cumulative(buckets, detector.countOf)
  // How far each measure is from its average so far, in standard deviations of one request.
  const deviations = detector.measuresFor(all).flatMap(measure => {
    const share = measure(all) / total
    const spread = Math.sqrt(share * (1 - share))
    return spread > 1e-6 ? [cumulative(buckets, each => (measure(each) - share * detector.countOf(each)) / spread)] : []
  })
  const penalty = ((CUT_PENALTY.base + CUT_PENALTY.perMeasure * deviations.length) * total) / detector.sizeOf(all)

  const best = new Float64Array(buckets.length + 1)
  const lastCut = new Int32Array(buckets.length + 1)
  for (let end = 1; end <= buckets.length; end++) {
    best[end] = -Infinity
    for (let start = 0; start < end; start++) {
      let squares = 0
      for (const sums of deviations) {
        const deviation = (sums[end] as number) - (sums[start] as number)
        squares += deviation * deviation
      }
      const gain = (best[start] as number) + squares / ((counts[end] as number) - (counts[start] as number)) - penalty
      if (gain > (best[end] as number)) {
        best[end] = gain
        lastCut[end] = start
      }
    }
  }
  const parts: Bucket[][] = []
  for (let end = buckets.length; end > 0; end = lastCut[end] as number) parts.unshift(buckets.slice(lastCut[end], end))
  return parts
}

/** Joins neighbours, the closest first, until every remaining pair is a change. */
function joinAlike(given: Segment[], detector: Detector): Segment[] {
  const segments = [...given]
  const compareAt = (index: number): Comparison =>
    detector.compare(segments[index] as Segment, segments[index + 1] as Segment)
  const pairs = segments.slice(1).map((_, index) => compareAt(index))
  for (;;) {
    const least = Math.min(...pairs.map(pair => (pair.isChange ? Infinity : pair.distance)))
    const index = pairs.findIndex(pair => !pair.isChange && pair.distance === least)
    if (index === -1) return segments
    segments.splice(index, 2, join(segments[index] as Segment, segments[index + 1] as Segment))
    pairs.splice(index, 1)
    for (const each of [index - 1, index]) if (each >= 0 && each < pairs.length) pairs[each] = compareAt(each)
  }
}

/** Leaves out the blips. Several in a row are judged as one, as an erratic incident has no steady level. */
function withoutBlips(segments: Segment[], detector: Detector): Segment[] {
  const isBlipIn = (list: Segment[], index: number): boolean =>
    detector.isBlip(list[index] as Segment, [list[index - 1] ?? [], list[index + 1] ?? []].flat())
  const joined: Segment[] = []
  for (const [index, segment] of segments.entries()) {
    const previous = index > 0 && isBlipIn(segments, index) && isBlipIn(segments, index - 1) && joined.pop()
    joined.push(previous ? join(previous, segment) : segment)
  }
  return joined.filter((_, index) => !isBlipIn(joined, index))
}

/** Oldest first. There is a change between each segment and the next. Buckets in blips belong to no segment. */
export function findSegments(buckets: Bucket[], all: Bucket, detector: Detector): Segment[] {
  const parts = firstCuts(buckets, all, detector)
  if (parts.length < 2) return []
  return joinAlike(withoutBlips(joinAlike(parts.map(segmentOf), detector), detector), detector)
}
