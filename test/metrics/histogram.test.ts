import { expect, test } from 'vitest'
import { Series } from '../../dist/src/metrics/histogram.js'

test.each([
  [0, [1, 1, 1]],
  [0.5, [1, 1, 1]],
  [0.500001, [0, 1, 1]],
  [1, [0, 1, 1]],
  [1.000001, [0, 0, 1]],
])('a bucket includes its bound: %d s gives the counts %j', (seconds, counts) => {
  const series = new Series({}, [0.5, 1], false)
  series.observe(seconds)
  expect(series.read()).toMatchObject({ value: seconds, distribution: { counts } })
})

test('each bucket keeps the latest request that has an ID as its exemplar, until a reset', () => {
  const series = new Series({}, [0.5, 1], false)
  series.observe(0.75, 'older', 'trace-0', 1000)
  series.observe(1, 'newer', 'trace-1', 2000)
  series.observe(0.875)
  series.observe(4, 'slowest', undefined, 3000)
  const { value, distribution } = series.read()
  expect(value).toBe(6.625)
  expect(distribution.exemplars).toEqual([
    null,
    { labelSet: { request_id: 'newer', trace_id: 'trace-1' }, value: 1, timestamp: 2 },
    { labelSet: { request_id: 'slowest' }, value: 4, timestamp: 3 },
  ])

  series.reset()
  expect(series.read()).toBeUndefined()
  series.observe(4)
  expect(series.read().distribution).toMatchObject({ counts: [0, 0, 1], exemplars: [null, null, null] })
})
