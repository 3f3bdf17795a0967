import { expect, test } from 'vitest'
import { Mask, REDACTED } from '../../dist/src/record/mask.js'

const long = 'x'.repeat(200)

test.each([
  ['a value of six characters is found inside a word', ['abc123'], 'xABC123y', 'x#y'],
  ['a shorter one only as a whole word', ['abc12'], 'abc12 xabc12 abc12y %2Fabc12', '# xabc12 abc12y %2F#'],
  ['the longer of two is hidden whole', ['secret', 'secret-2'], 'secret-2 secret', '# #'],
  ['encodings', ['a b/cé'], 'a+b%2Fc%C3%A9, a%2520b\\/cé', '#, #'],
  ['a dot is no wildcard, and a plus no space', ['abc.def'], 'abcxdef abc+def', 'abcxdef abc+def'],
  ['a control character keeps its leading zero', ['abc\tdef'], 'abc%09def', '#'],
  ['a value of 200 characters is compared whole', [long], `${long}/next`, '#/next'],
  ['a longer one is found by its start', [`${long}y`], `${long}z… next`, '# next'],
])('%s', (_, values, text, expected) => {
  expect(new Mask(values, '').hideValues(text)).toBe(expected.replaceAll('#', REDACTED))
})

test('the query string is removed, and a lone question mark is not', () => {
  expect(new Mask([], '?a').apply('GET /x?a failed')).toBe('GET /x failed')
  expect(new Mask([], '?').apply('why?')).toBe('why?')
})

test('of two credentials, the longer is hidden whole', () => {
  expect(new Mask([], '', () => ['hunter', 'hunter-two']).apply('got hunter-two')).toBe(`got ${REDACTED}`)
})
