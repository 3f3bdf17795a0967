import { expect, test } from 'vitest'
import { TopK } from '../../../../dist/src/tools/logs/summary/top-k.js'

function topOfFour(weights) {
  const evicted = []
  const top = new TopK(
    4,
    value => value.weight,
    value => evicted.push(value.key),
  )
  const add = (key, weight) => (top.at(key, () => ({ key, weight: 0 })).weight += weight)
  for (const [key, weight] of Object.entries(weights)) add(key, weight)
  return { top, add, evicted, keys: () => top.values().map(value => value.key) }
}

test('up to its capacity it keeps every key, heaviest first', () => {
  const { top, add, keys } = topOfFour({ a: 2, b: 4, c: 1, d: 3 })
  add('c', 9)
  expect(keys()).toEqual(['c', 'b', 'd', 'a'])
  expect([top.get('c').weight, top.get('e'), top.overflowed]).toEqual([10, undefined, false])
})

test('one more key evicts the lighter half, and hands it to the callback', () => {
  const { top, evicted, keys } = topOfFour({ a: 2, b: 4, c: 1, d: 3, e: 1 })
  expect([keys(), evicted, top.overflowed]).toEqual([['b', 'd', 'e'], ['a', 'c'], true])
})

test('of equal weights, exactly half stay', () => {
  expect(topOfFour({ a: 1, b: 1, c: 1, d: 1, e: 1 }).evicted).toEqual(['c', 'd'])
})

test('a late key is credited with the weight that it may have had before', () => {
  // The first eviction is at a weight of 30, so e counts as 45 and f as 31.
  const { keys } = topOfFour({ a: 20, b: 40, c: 10, d: 30, e: 15, f: 1, g: 2 })
  expect(keys()).toEqual(['b', 'e', 'g'])
})
