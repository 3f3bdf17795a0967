import { expect, test } from 'vitest'
import { chooseSite } from '../../../dist/src/explain/profiler/wait-site.js'
import { stackOf } from '../numbers.js'

const pending =
  (kind, isAwait, description) =>
  (fromRun, toRun, ...frames) => ({
    kind,
    fromRun,
    toRun,
    description,
    stack: () => stackOf(...frames),
    isAwait: () => isAwait,
  })
const [awaits, then, made, timer] = [
  pending('reaction', true),
  pending('reaction', false),
  pending('promise', false),
  pending('resource', false, 'a timer'),
]
const NEVER = Infinity

test.each([
  ['the innermost await', [awaits(1, 9, 'handler:5'), awaits(3, 4, 'load:20', 'handler:5')], 'load:20'],
  [
    'an element of a Promise.all on a later line',
    [awaits(1, 9, 'handler:5'), awaits(1, 4, 'load:20', 'handler:6')],
    'load:20',
  ],
  [
    'not work that was started on an earlier line',
    [awaits(1, 9, 'handler:5'), awaits(1, 4, 'audit:20', 'handler:4')],
    'handler:5',
  ],
  ['the last to end', [awaits(1, 2, 'quick:1', 'handler:5'), awaits(1, 3, 'slow:2', 'handler:5')], 'slow:2'],
  ['not what never ends', [awaits(1, 2, 'handler:5'), awaits(1, NEVER, 'audit:20', 'handler:5')], 'handler:5'],
  [
    'the inner part of a broken stack',
    [awaits(1, 9, 'handler:5'), awaits(3, 4, 'inTransaction:20')],
    'inTransaction:20',
  ],
  ['a handler rather than its wrapper', [then(1, 9, 'wrap:2'), awaits(1, 4, 'handler:5')], 'handler:5'],
  [
    'a timer rather than a poller',
    [awaits(1, 9, 'handler:5'), timer(1, 9, 'handler:5'), awaits(3, 4, 'poll:20')],
    'handler:5',
  ],
  [
    'a returned promise rather than outer middleware',
    [awaits(1, 2, 'log:3'), made(1, 2, 'handler:5', 'log:3')],
    'handler:5',
  ],
  ['nothing in a library alone', [awaits(1, 2, 'mongodb/read')], undefined],
])('the site is %s', (_name, candidates, frame) => {
  expect(chooseSite(candidates, false)?.stack[0].label).toBe(frame && stackOf(frame)[0].label)
})

test('a request that was cut short waited at an await that never ended, but not for a timer that never fired', () => {
  expect(chooseSite([awaits(1, NEVER, 'handler:5')], true).stack).toEqual(stackOf('handler:5'))
  expect(chooseSite([timer(1, NEVER, 'handler:5')], true)).toBeUndefined()
})

test('it says what it waits for: the library that the line calls, or else the resource that ended with it', () => {
  const handler = awaits(1, 2, 'handler:5')
  expect(chooseSite([handler, made(1, 2, 'piscina/run', 'handler:5'), timer(1, 2)], false).waitsFor).toBe('piscina')
  expect(chooseSite([handler, timer(1, 2)], false).waitsFor).toBe('a timer')
  expect(chooseSite([handler, timer(1, 3)], false).waitsFor).toBeUndefined()
})
