import { expect, test } from 'vitest'
import { loggedError } from '../../dist/src/record/error.js'
import { Mask } from '../../dist/src/record/mask.js'

const logged = (error, withStack = false, path = '') => loggedError(error, withStack, Mask.NONE, path)
const chain = (...messages) => messages.reduceRight((cause, message) => new Error(message, { cause }), undefined)
const messagesOf = error => (error ? [error.message, ...messagesOf(error.cause)] : [])

test('a chain keeps five errors: the first four and the root cause', () => {
  expect(messagesOf(logged(chain(...'abcde')))).toEqual([...'abcde'])
  expect(messagesOf(logged(chain(...'abcdefg')))).toEqual([...'abcdg'])
})

test('eight nested errors are kept, and a chain that is cut short keeps its root cause', () => {
  const { errors } = logged(new AggregateError([chain(...'abcde'), chain(...'vwxyz'), chain('dropped')], 'all'))
  expect(errors.map(messagesOf)).toEqual([[...'abcde'], [...'vwz']])
})

test('a message keeps 500 characters, and a nested one 200', () => {
  const text = 'word '.repeat(200)
  expect(messagesOf(logged(chain(text, text)))).toEqual([`${text.slice(0, 500)}…`, `${text.slice(0, 200)}…`])
})

test.each([
  ['ENOENT', 'ENOENT'],
  [11000, '11000'],
  [{ nested: true }, undefined],
])('the code %j is logged as %j', (code, expected) => {
  expect(logged(Object.assign(new TypeError('no'), { code }))).toEqual({
    type: 'TypeError',
    message: 'no',
    code: expected,
  })
})

test('the stacks of a chain share evenly what the path leaves of 3,000 characters', () => {
  const error = chain('outer', 'root')
  error.stack = error.cause.stack = 'at line\n'.repeat(1000)
  const { stack, ...rest } = logged(error, true, '/'.repeat(1000))
  const share = (2000 - JSON.stringify(rest).length) / 2
  const lengths = stack.split('\ncaused by: ').map(part => part.length)
  expect(lengths).toEqual([expect.closeTo(share, -1), expect.closeTo(share, -1)])
})
