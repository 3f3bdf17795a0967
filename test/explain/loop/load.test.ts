import { expect, test } from 'vitest'
import { History } from '../../../dist/src/explain/loop/history.js'
import { earliestReady } from '../../../dist/src/explain/loop/load.js'

const busy = [
  { from: 0, to: 50, turns: 1 },
  { from: 100, to: 200, turns: 1 },
  { from: 200, to: 240, turns: 4 },
]

test.each([
  [240, 1.5, 225],
  [210, 1.5, 150],
  [240, 9, 100],
  [75, 1.5, 75],
  [300, 1.5, 300],
])('an event handled at %i after %f turns was ready at %i', (at, turns, ready) => {
  expect(earliestReady(busy, at, turns)).toBe(ready)
})

test('a history gives the spans that reach into a time, and forgets the oldest', () => {
  const history = new History(4)
  const starts = (from, to) => history.during(from, to).map(span => span.from)
  for (const from of [0, 10, 20, 30]) history.add({ from, to: from + 5 })
  expect(starts(5, 30)).toEqual([10, 20])
  expect(starts(4, 31)).toEqual([0, 10, 20, 30])
  history.add({ from: 40, to: 45 })
  expect(starts(0, 99)).toEqual([20, 30, 40])
  history.forgetBefore(33)
  expect(starts(0, 99)).toEqual([30, 40])
})
