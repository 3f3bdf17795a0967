import { expect, test } from 'vitest'
import {
  addToBucket,
  binOf,
  contribute,
  countFromBin,
  newBucket,
  quantileOf,
  sumOfBuckets,
} from '../../../../dist/src/tools/logs/summary/bucket.js'

function bucketOf(...records) {
  const bucket = newBucket(records[0].time)
  for (const record of records) addToBucket(bucket, { status: 200, outcome: 'sent', weight: 1, ...record })
  return bucket
}

const RECORDS = [
  { time: 20, completedMs: 8, weight: 4 },
  { time: 10, completedMs: 64, weight: 3, status: 500 },
  { time: 40, completedMs: 2, weight: 2, outcome: 'aborted' },
  { time: 30, completedMs: undefined, status: undefined },
]

test('a bucket sums its records by their weights', () => {
  expect(bucketOf(...RECORDS)).toMatchObject({
    ...{ from: 10, to: 40, count: 10, withStatus: 9, errors: 3, aborts: 2, squares: 30, errorSquares: 9 },
    ...{ timed: 9, totalMs: 228, minMs: 2, maxMs: 64 },
  })
})

test('the sum of buckets equals one bucket of all their records, in either order', () => {
  for (const records of [RECORDS, RECORDS.toReversed()]) {
    expect(sumOfBuckets(records.map(record => bucketOf(record)))).toEqual(bucketOf(...RECORDS))
  }
})

test('contributions add up by name, and keep the latest line that is known', () => {
  const buckets = [newBucket(0), newBucket(0)]
  contribute(buckets[0], 'query', 1, 10, 'old.js:1')
  contribute(buckets[1], 'query', 2, 20, 'new.js:1')
  contribute(buckets[1], 'query', 4, 40)
  expect(sumOfBuckets(buckets).contributions).toEqual({ query: { count: 7, ms: 70, where: 'new.js:1' } })
})

test('a quantile is interpolated inside its bin, and never passes the longest latency', () => {
  const bucket = bucketOf(...RECORDS)
  expect(quantileOf(bucket, 0)).toBe(2)
  expect(quantileOf(bucket, 4 / 9)).toBeCloseTo(8 * 2 ** 0.05)
  expect(quantileOf(bucket, 0.99)).toBe(64)
})

test('countFromBin includes the bin itself', () => {
  const bucket = bucketOf(...RECORDS)
  expect([1, 8, 9, 64, 128].map(ms => countFromBin(bucket, binOf(ms)))).toEqual([9, 7, 3, 3, 0])
})
