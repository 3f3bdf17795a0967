// Finds the moments when a route got slower or faster, began to fail, or recovered.
import { type Bucket, countFromBin, figuresOfBucket, sumOfBuckets } from '../summary/bucket.js'
import type { Deploy } from '../summary/deploys.js'
import type { Figures } from '../summary/figures.js'
import type { Period } from '../summary/time-range.js'
import type { Change } from './change.js'
import { errorRateDetector, errorRateOf } from './error-rate.js'
import { latencyDetector, latencyShift } from './latency.js'
import { type Detector, findSegments, type Segment } from './segments.js'
import { whyFailing, whyLatencyChanged } from './why.js'

/** A state must last this long, or a tenth of a shorter log. Anything briefer is a blip, such as a warm-up. */
const SHORTEST_STATE_MS = { least: 5000, most: 180_000 }
/** The time of a change is uncertain by about this many of the route's requests, and at most this long. */
const UNCERTAINTY = { requests: 30, mostMs: 300_000 }
/** No test can pass with fewer requests. */
const FEWEST_REQUESTS = 20
/** The middle moved if the median changed by this factor. */
const MEDIAN_MOVED = 1.3

type RouteChange = Omit<Change, 'method' | 'route'>

/** The two sides of a change. `between` has the last bucket of `before`, the first of `after`, and any blips. */
interface Boundary {
  before: Segment
  after: Segment
  between: Bucket[]
}

/** When a change happened, and the requests on each side of it. */
interface Sides {
  time: number
  deploy: Deploy | undefined
  before: Bucket
  after: Bucket
}

function boundariesOf(history: Bucket[], detector: Detector): Boundary[] {
  const buckets = history.filter(bucket => detector.countOf(bucket) > 0)
  if (buckets.length < 2) return []
  const segments = findSegments(buckets, sumOfBuckets(buckets), detector)
  return segments.slice(1).map((after, index) => {
    const before = segments[index] as Segment
    const first = buckets.indexOf(before.buckets.at(-1) as Bucket)
    return { before, after, between: buckets.slice(first, buckets.indexOf(after.buckets[0] as Bucket) + 1) }
  })
}

/** Estimates how many of the requests around the boundary are already in the new state, and goes back by that many. */
function timeOf({ before, after, between }: Boundary, measure: (bucket: Bucket) => number): number {
  const [was, is] = [measure(before.sum), measure(after.sum)]
  const newShare = (bucket: Bucket): number => Math.min(1, Math.max(0, (measure(bucket) - was) / (is - was) || 0))
  let left = between.reduce((sum, bucket) => sum + newShare(bucket) * bucket.count, 0)
  for (const { from, to, count } of between.toReversed()) {
    if (left <= count) return to - ((to - from) * left) / count
    left -= count
  }
  return after.sum.from
}

/** The deploy nearest to `time`, of those that the boundary's uncertainty reaches. */
function deployAt(time: number, { after, between }: Boundary, deploys: Deploy[]): Deploy | undefined {
  const msPerRequest = (after.sum.to - after.sum.from) / after.sum.count
  const bucketMs = Math.max(...between.map(bucket => bucket.to - bucket.from))
  const reachMs = bucketMs + Math.min(UNCERTAINTY.mostMs, UNCERTAINTY.requests * msPerRequest)
  const distance = (deploy: Deploy): number =>
    Math.max(Date.parse(deploy.time) - time, time - Date.parse(deploy.until), 0)
  return deploys.filter(deploy => distance(deploy) <= reachMs).sort((a, b) => distance(a) - distance(b))[0]
}

function latencyFigure(before: Figures, after: Figures): Change['figure'] {
  const factor = (figure: 'p50Ms' | 'p95Ms' | 'p99Ms'): number =>
    Math.exp(Math.abs(Math.log(((after[figure] ?? 0) + 0.1) / ((before[figure] ?? 0) + 0.1))))
  if (factor('p50Ms') >= MEDIAN_MOVED) return 'p50Ms'
  return factor('p95Ms') >= Math.min(2, factor('p99Ms')) ? 'p95Ms' : 'p99Ms'
}

/** `measure` is a share of a bucket's requests that differs between the two sides. */
function sidesOf(boundary: Boundary, measure: (bucket: Bucket) => number, deploys: Deploy[]): Sides {
  const estimate = timeOf(boundary, measure)
  const deploy = deployAt(estimate, boundary, deploys)
  const time = deploy ? Date.parse(deploy.time) : estimate
  // The bucket that the change falls in has requests of both sides.
  const unmixed = ({ buckets, sum }: Segment): Bucket =>
    buckets.length > 2 ? sumOfBuckets(buckets.filter(({ from, to }) => time <= from || time >= to)) : sum
  return { time, deploy, before: unmixed(boundary.before), after: unmixed(boundary.after) }
}

function describe(kind: Change['kind'], sides: Sides, why: string | undefined): RouteChange {
  const [before, after] = [figuresOfBucket(sides.before), figuresOfBucket(sides.after)]
  return {
    kind,
    time: new Date(sides.time).toISOString(),
    before,
    after,
    figure: kind === 'slower' || kind === 'faster' ? latencyFigure(before, after) : 'errorRate',
    ...(why !== undefined && { why }),
    ...(sides.deploy && { deploy: sides.deploy }),
  }
}

/** The changes in one route's history. `period` and `deploys` are those of the whole log. */
export function findChanges(history: Bucket[], period: Period, deploys: Deploy[]): RouteChange[] {
  const buckets = history.filter(bucket => bucket.to >= period.from && bucket.from <= period.to)
  if (buckets.reduce((sum, bucket) => sum + bucket.count, 0) < FEWEST_REQUESTS) return []
  const { least, most } = SHORTEST_STATE_MS
  const shortestMs = Math.min(most, Math.max(least, (period.to - period.from) / 10))

  const inLatency = boundariesOf(buckets, latencyDetector(shortestMs)).flatMap(boundary => {
    const shift = latencyShift(boundary.before, boundary.after)
    if (!shift) return []
    const sides = sidesOf(boundary, bucket => countFromBin(bucket, shift.bin) / bucket.timed, deploys)
    const why = whyLatencyChanged(sides.before, sides.after, shift.isSlower)
    return describe(shift.isSlower ? 'slower' : 'faster', sides, why)
  })
  const inErrors = boundariesOf(buckets, errorRateDetector(shortestMs)).map(boundary => {
    const sides = sidesOf(boundary, errorRateOf, deploys)
    return errorRateOf(boundary.after.sum) > errorRateOf(boundary.before.sum)
      ? describe('failing', sides, whyFailing(sides.before, sides.after))
      : describe('recovered', sides, whyFailing(sides.after, sides.before))
  })
  return [...inErrors, ...inLatency.filter(change => !isFailingFast(change))]
}

/** A route that answers with quick errors has not got faster, and is not slower once it works again. */
function isFailingFast({ kind, before, after }: RouteChange): boolean {
  const [quick, slow] = kind === 'faster' ? [after, before] : [before, after]
  return (quick.errorRate ?? 0) - (slow.errorRate ?? 0) > 0.1
}
