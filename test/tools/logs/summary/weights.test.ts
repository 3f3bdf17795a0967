// A sampled record stands for 1 / sample requests, in every figure of the report.
import { expect, test } from 'vitest'
import { record, reportJson } from '../logs.js'

const err = { type: 'Error', message: 'boom' }
const slow = { cause: 'call', causeDetail: 'SELECT 1', causeMs: 30, completedMs: 40 }
const calls = [{ kind: 'postgres', name: 'SELECT 1', count: 2, ms: 30 }]

const LOG = [
  record({ reqId: 'a', sample: 0.1, completedMs: 10 }),
  record({ reqId: 'b', sample: 0.25, completedMs: 20, status: 500, err }),
  record({ reqId: 'c', sample: 0.5, completedMs: 30, outcome: 'aborted' }),
  record({ reqId: 'd', sample: 0.25, route: '/b', path: '/b', ...slow, calls }),
].join('')

test('counts, rates and total times', async () => {
  const { records, total, routes } = await reportJson(LOG)
  expect(records).toBe(4)
  expect(total).toMatchObject({ count: 20, errorRate: 0.2, abortRate: 0.1, totalMs: 400, maxMs: 40 })
  expect(routes).toMatchObject([
    { route: '/a', count: 16, errorRate: 0.25, abortRate: 0.125, totalMs: 240, timeShare: 0.6 },
    { route: '/b', count: 4, errorRate: 0, abortRate: 0, totalMs: 160, timeShare: 0.4 },
  ])
  expect(routes[0].p50Ms).toBeCloseTo(10, 0)
})

test('errors, causes and calls', async () => {
  const report = await reportJson(LOG)
  expect(report.errors).toMatchObject([{ message: 'boom', count: 4, routes: [{ route: '/a', count: 4 }] }])
  expect(report.causes).toMatchObject([{ cause: 'call', count: 4, totalMs: 120 }])
  expect(report.calls).toMatchObject([{ name: 'SELECT 1', requests: 4, count: 8, totalMs: 120 }])
})

test('the groups of --by', async () => {
  expect((await reportJson(LOG, '--by', 'status')).groups).toMatchObject([
    { value: 200, count: 16, errorRate: 0, totalMs: 320, timeShare: 0.8 },
    { value: 500, count: 4, errorRate: 1, totalMs: 80, timeShare: 0.2 },
  ])
})
