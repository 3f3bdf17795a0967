import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Durations } from '../../../dist/src/tools/numbers/durations.js'

test.each([
  [2, 0.005],
  [3, 0.001],
])('with %i significant digits, every percentile from a microsecond to a day is within %f', (digits, error) => {
  const duration = fc.integer({ min: -3000, max: 7940 }).map(exponent => 10 ** (exponent / 1000))
  const property = fc.property(fc.array(duration, { minLength: 1, maxLength: 40 }), fc.nat(100), (values, percent) => {
    const durations = new Durations(digits)
    for (const ms of values) durations.add(ms)
    const exact = values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil((values.length * percent) / 100) - 1)]
    expect(Math.abs(durations.percentile(percent) / exact - 1)).toBeLessThanOrEqual(error)
    expect(durations.percentile(100)).toBe(Math.max(...values))
  })
  fc.assert(property, { seed: 5, numRuns: 200 })
})

test('bins divide each power of ten evenly on a logarithmic scale', () => {
  const durations = new Durations(3)
  for (const ms of [1.5, 2, 5, 50]) durations.add(ms)
  expect(durations.bins(2).map(({ from, to, count }) => [from.toFixed(1), to.toFixed(1), count])).toEqual([
    ['1.0', '3.2', 2],
    ['3.2', '10.0', 1],
    ['31.6', '100.0', 1],
  ])
})
