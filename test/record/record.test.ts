import { expect, test } from 'vitest'
import { cut, loggedPath, toMicrosecond } from '../../dist/src/record/record.js'

test('cut keeps a text that fits, and never leaves half a surrogate pair', () => {
  expect([cut('abc', 3), cut('abcd', 3), cut('ab😀', 3)]).toEqual(['abc', 'abc…', 'ab\ufffd…'])
})

test('a logged path loses its session ID, and is at most 2,000 characters', () => {
  expect(loggedPath('/a;JSESSIONID=s3cret;v=1/b;jsessionid=s3cret/c')).toBe('/a;v=1/b/c')
  expect(loggedPath('/'.repeat(2001))).toBe(`${'/'.repeat(2000)}…`)
})

test('times are rounded to the microsecond', () => {
  expect([1.2344, 1.2346].map(toMicrosecond)).toEqual([1.234, 1.235])
})
