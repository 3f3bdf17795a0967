import fc from 'fast-check'
import { expect, test } from 'vitest'
import { margin, medianOfRounds, proportion } from '../../dist/load/statistics.js'

const times = (count, make) => Array.from({ length: count }, make)

test('an estimate lies inside its interval', () => {
  const group = fc.array(fc.double({ min: -100, max: 100, noNaN: true }), { minLength: 1 })
  const property = fc.property(fc.array(group, { minLength: 1 }), groups => {
    const { value, low, high } = medianOfRounds(groups)
    return low <= value && value <= high
  })
  fc.assert(property, { seed: 5 })
})

test('agrees with the tables', () => {
  expect(medianOfRounds([times(12, (_, index) => index + 1)])).toEqual({ value: 6.5, low: 3, high: 10 })
  expect(margin([1, 2, 3])).toBeCloseTo(4.303 / Math.sqrt(3))
  expect(margin(times(20, (_, index) => index))).toBeCloseTo(2.093 * Math.sqrt(35 / 20))
  expect(proportion(10, 100)).toEqual({ value: 0.1, low: expect.closeTo(0.0552, 3), high: expect.closeTo(0.1744, 3) })
})
