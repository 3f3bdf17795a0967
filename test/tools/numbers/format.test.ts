import { expect, test } from 'vitest'
import { countOf, formatNumber } from '../../../dist/src/tools/numbers/format.js'

test('a measured value has three significant digits, and every digit before the point', () => {
  const values = [0, -0, 0.012345, 1.2, 99.96, 123.4, 1234567.8, -12345.6]
  expect(values.map(formatNumber)).toEqual(['0', '0', '0.0123', '1.2', '100', '123', '1,234,568', '-12,346'])
})

test('a count keeps its fraction, and its noun agrees with it', () => {
  expect([countOf(1, 'request'), countOf(1234.5, 'request'), countOf(2, 'process', 'processes')]).toEqual([
    '1 request',
    '1,234.5 requests',
    '2 processes',
  ])
})
