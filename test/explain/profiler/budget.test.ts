import { expect, test } from 'vitest'
import { Allowance, Budget } from '../../../dist/src/explain/profiler/budget.js'
import { SlowRoutes } from '../../../dist/src/explain/profiler/slow-routes.js'

const START = { now: 0, idle: 0 }

test('an allowance keeps its reserve, and refills at its share up to its size', () => {
  const allowance = new Allowance(100, 0.01)
  expect([allowance.take(50, 0.5), allowance.take(1, 0.5), allowance.take(50), allowance.take(1)]).toEqual([
    true,
    false,
    true,
    false,
  ])
  allowance.refill(1000)
  expect(allowance.leftMs).toBe(10)
  allowance.refill(1e6)
  expect(allowance.leftMs).toBe(100)
})

test.each([
  [30, 40, false],
  [30, 60, true],
  [29, 0, true],
])('after %i ms spent on fast requests, with the loop %i% idle, quiet is %s', (ms, idle, isQuiet) => {
  const budget = new Budget(START)
  budget.wasted(0, () => START)
  budget.wasted(ms, () => ({ now: 100, idle }))
  expect(budget.isQuiet).toBe(isQuiet)
})

test.each([
  [2000, false],
  [70_000, true],
])('%i ms after it was under load, a little waste leaves quiet %s', (now, isQuiet) => {
  const budget = new Budget(START)
  budget.wasted(0, () => START)
  budget.wasted(30, () => ({ now: 100, idle: 0 }))
  for (const at of [1000, now]) budget.tick({ now: at, idle: at })
  budget.wasted(0, () => ({ now, idle: now }))
  budget.wasted(3, () => ({ now: now + 10, idle: now }))
  expect(budget.isQuiet).toBe(isQuiet)
})

test('spent hooks wake only when they have refilled, and it is quiet only when the loop is', () => {
  const budget = new Budget(START)
  expect([budget.spendOnHooks(999_000), budget.spendOnHooks(1001)]).toEqual([true, false])
  const after = (now, idle) => {
    budget.tick({ now, idle })
    return [budget.canWake, budget.isQuiet]
  }
  expect(after(2000, 2000)).toEqual([false, false])
  expect(after(5100, 3000)).toEqual([true, false])
  expect(after(5400, 3300)).toEqual([true, false])
  expect(after(6000, 3800)).toEqual([true, true])
})

test.each([
  [40, 50, 40],
  [40, 7, 4],
  [60, 50, 4],
])('with the loop %i ms idle in a second and %i in flight, 10,000 hook calls count as %i ms', (idle, inFlight, ms) => {
  const budget = new Budget(START)
  budget.tick({ now: 1000, idle })
  budget.arrived(inFlight, 1000)
  budget.spendOnHooks(10_000)
  expect(budget.hooks.leftMs).toBe(400 - ms)
})

test('a process that uses little CPU is quiet, even if its loop looks half full', () => {
  const budget = new Budget({ ...START, cpu: 0 })
  budget.spendOnHooks(1e6)
  budget.tick({ now: 6000, idle: 3000, cpu: 2400 })
  expect(budget.isQuiet).toBe(false)
  budget.tick({ now: 7000, idle: 3500, cpu: 2420 })
  expect(budget.isQuiet).toBe(true)
})

test('a process whose loop is full on little CPU is throttled, and not quiet', () => {
  const budget = new Budget({ ...START, cpu: 0 })
  budget.spendOnHooks(1e6)
  budget.tick({ now: 6000, idle: 100, cpu: 1200 })
  expect([budget.canWake, budget.isQuiet]).toEqual([true, false])
})

test('a slow route is followed for a minute, by its name or by a URL that fits it', () => {
  const routes = new SlowRoutes()
  for (const route of ['/users/:id/orders', '/files/*', '/posts/[slug]']) routes.add(route, 0)
  const urls = ['/users/ann/orders?page=2', '/files/a/b', '/posts/x/', '/users/ann', '/users/ann/orders/1', '/']
  expect(urls.map(url => routes.has(undefined, url, 1))).toEqual([true, true, true, false, false, false])
  expect([60_000, 60_001].map(now => routes.has('/files/*', '/other', now))).toEqual([true, false])
  routes.add(undefined, 0)
  expect(routes.has('/any', '/any', 1)).toBe(true)
})

test('a crowd in flight is load only in a process that was under load of late', () => {
  const budget = new Budget(START)
  budget.arrived(100, 0)
  expect(budget.isQuiet).toBe(true)
  budget.wasted(0, () => START)
  budget.wasted(30, () => ({ now: 100, idle: 0 }))
  budget.tick({ now: 1000, idle: 900 })
  expect([7, 8].map(inFlight => budget.arrived(inFlight, 1000) ?? budget.isQuiet)).toEqual([true, false])
})
