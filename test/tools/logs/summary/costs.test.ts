import { expect, test } from 'vitest'
import { Costs, causeKey } from '../../../../dist/src/tools/logs/summary/costs.js'
import { onTerminal, record } from '../logs.js'

const request = fields => ({ method: 'GET', path: '/a', route: '/a', weight: 1, calls: [], ...fields })

function costsOf(...records) {
  const costs = new Costs()
  for (const fields of records) costs.add(request(fields))
  return costs
}

test('a line that held the loop is one row, described by the worst request that ran it', () => {
  const where = 'hash (login.js:3)'
  const costs = costsOf(
    { id: 'waited', cause: 'blocked', causeMs: 900, where, weight: 2 },
    { id: 'short', cause: 'cpu', causeMs: 100, where },
    { id: 'long', cause: 'cpu', causeMs: 200, where },
    { id: 'as long', cause: 'cpu', causeMs: 200, where },
    { id: 'queued', cause: 'busy', causeMs: 950, where },
  )
  expect(costs.causes()).toMatchObject([
    { cause: 'cpu', where, count: 6, heldUp: 3, totalMs: 3250, worst: { reqId: 'long', ms: 200 } },
  ])
})

test.each([
  [{ cause: 'repeated', causeDetail: '1,200 × SELECT a' }, { causeDetail: '9 × SELECT a' }, true],
  [{ cause: 'call', causeDetail: 'SELECT a', where: 'db.js:1' }, { causeDetail: 'SELECT b' }, false],
  [{ cause: 'call', causeDetail: 'SELECT a' }, { route: '/b' }, true],
  [{ cause: 'unknown', causeDetail: 'handler' }, { route: '/b' }, false],
  [{ cause: 'wait', causeDetail: 'a timer', where: 'a.js:1' }, { causeDetail: 'a lock' }, true],
  [{ cause: 'wait', where: 'a.js:1' }, { cause: 'cpu' }, false],
  [{ cause: 'busy', causeDetail: '91%' }, { causeDetail: '97%' }, true],
])('whether %j is the same problem after the change %j: %s', (fields, change, isSame) => {
  expect(causeKey(request(fields)) === causeKey(request({ ...fields, ...change }))).toBe(isSame)
})

test('a call keeps its worst request, and the line of the worst that names one', () => {
  const call = (id, ms, where) => ({ id, calls: [{ kind: 'redis', name: 'GET', count: 1, ms, where }] })
  const first = [call('a', 50), call('b', 10, 'b.js:1'), call('c', 20, 'c.js:1')]
  expect(costsOf(...first).calls()).toMatchObject([{ where: 'b.js:1', totalMs: 80, worst: { reqId: 'a', ms: 50 } }])
  expect(costsOf(...first, call('d', 60, 'd.js:1'), call('e', 70)).calls()).toMatchObject([
    { where: 'd.js:1', worst: { reqId: 'e', ms: 70 } },
  ])
})

test('a narrow report says which route each "unknown handler" is on', async () => {
  const unknown = (route, causeMs) => record({ route, cause: 'unknown', causeDetail: 'handler', causeMs })
  const { stdout } = await onTerminal(unknown('/a', 200) + unknown('/b', 100), ['report'])
  expect(stdout).toMatch(/handler on GET \/a\n.*handler on GET \/b\n/)
})
