import { expect, test } from 'vitest'
import { combine, cumulativePart } from '../../dist/src/metrics/combine.js'

const family = (type, values, aggregator) => ({ name: type, help: '', type, aggregator, values })
const sample = (value, rest) => ({ labels: {}, value, ...rest })
const exemplar = timestamp => ({ labelSet: {}, value: 1, timestamp })
const summary = (median, count) =>
  family('summary', [sample(median, { labels: { quantile: 0.5 } }), sample(count, { metricName: 'summary_count' })])

const combined = async (...families) => (await combine(families.map(one => [one])))[0]?.values

test("a dead worker's counts are kept, and its gauges and quantiles are not", () => {
  const counter = family('counter', [sample(1)])
  const histogram = family('histogram', [sample(2)], 'sum')
  const dropped = [family('gauge', [sample(3)]), family('counter', [sample(4)], 'max')]
  expect(cumulativePart([counter, histogram, ...dropped, summary(0.25, 5)])).toEqual([
    counter,
    histogram,
    family('summary', [sample(5, { metricName: 'summary_count' })]),
  ])
})

test.each([
  [undefined, 12],
  ['average', 4],
  ['first', 3],
  ['min', 2],
  ['max', 7],
  ['omit', undefined],
])('the aggregator %s makes 3, 2 and 7 into %s', async (aggregator, expected) => {
  const values = await combined(...[3, 2, 7].map(value => family('gauge', [sample(value)], aggregator)))
  expect(values?.[0].value).toBe(expected)
})

test("a summary's quantiles are averaged, and its counts are added", async () => {
  expect((await combined(summary(1, 10), summary(3, 20))).map(({ value }) => value)).toEqual([2, 30])
})

test('series are matched by their labels, and keep the earliest start and the newest exemplar', async () => {
  const worker = (labels, startMs, time) =>
    family('counter', [sample(1, { labels, startMs, exemplar: exemplar(time) })])
  expect(
    await combined(
      worker({ a: 1, b: 2 }, 20, 5),
      worker({ b: '2', a: '1', c: '' }, 10, 4),
      worker({ a: 2 }, undefined, 1),
    ),
  ).toMatchObject([
    { value: 2, startMs: 10, exemplar: exemplar(5) },
    { value: 1, startMs: undefined },
  ])
})

test('histograms with different bounds are added at every bound of either', async () => {
  const histogram = (sum, bounds, counts, times) =>
    family('histogram', [sample(sum, { distribution: { bounds, counts, exemplars: times.map(exemplar) } })])
  const [{ value, distribution }] = await combined(
    histogram(5, [1, 3], [1, 2, 4], [1, 9, 3]),
    histogram(50, [2, 3], [10, 20, 40], [4, 5, 6]),
  )
  expect(value).toBe(55)
  expect(distribution).toEqual({ bounds: [1, 2, 3], counts: [1, 11, 22, 44], exemplars: [1, 4, 9, 6].map(exemplar) })
})
