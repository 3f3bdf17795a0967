import { expect, test } from 'vitest'
import { longestHolder } from '../../dist/src/explain/pools.js'
import { ME, request } from './numbers.js'

const [a, b] = [request('a'), request('b')]
const loan = (holder, from, to = Infinity) => ({ holder, from, to })
const wait = { from: 100, to: 200 }

test.each([
  ['most time during the wait, not in all', [loan(a, 0, 130), loan(b, 130, 200)], 1],
  ["a holder's loans add up, and its longest is given", [loan(a, 100, 160), loan(b, 100, 130), loan(b, 130, 180)], 2],
  ['of two that held it all along, the first to take it', [loan(a, 50), loan(b, 10)], 1],
  ['another rather than the waiter', [loan(ME, 0), loan(a, 190)], 1],
  ['the waiter, if nobody else held it', [loan(ME, 0), loan(a, 0, 100)], 0],
  ['nobody', [loan(a, 200)], -1],
])('the holder is: %s', (_name, loans, index) => {
  expect(longestHolder(loans, wait, ME)).toBe(loans[index])
})
