import { expect, test } from 'vitest'
import { longestHolder, Pool, PoolLoan } from '../../dist/src/explain/pools.js'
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

test('a pool remembers a returned loan only if somebody was waiting', () => {
  const pool = new Pool()
  const [first, second, third] = [a, b, ME].map(holder => new PoolLoan(pool, holder, undefined))
  const holders = () => pool.loansDuring(0).map(({ holder }) => holder.subject.id)
  first.granted()
  first.end()
  expect(holders()).toEqual([])
  second.granted()
  third.mustWait()
  second.end()
  third.granted()
  expect([holders(), pool.waiting]).toEqual([['b', 'me'], 0])
  third.end()
  third.granted()
  expect(holders()).toEqual(['b'])
})
