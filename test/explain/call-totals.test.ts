import { expect, test } from 'vitest'
import { callTotals } from '../../dist/src/explain/call-totals.js'
import { activitiesOf } from './numbers.js'

const same = name => name

test('calls add up by name, longest first, and one that is running counts so far', () => {
  const waits = [
    ['redis', 'GET', 0, 10],
    ['redis', 'GET', 5, 20],
    ['http', 'GET /a', 60],
    ['split', 'db', 0, 90],
  ]
  expect(callTotals(activitiesOf(waits).list, 100, same, ({ name }) => `at ${name}`)).toEqual([
    { kind: 'http', name: 'GET /a', count: 1, ms: 40, where: 'at GET /a' },
    { kind: 'redis', name: 'GET', count: 2, ms: 25, where: 'at GET' },
  ])
  expect(callTotals(activitiesOf([['split', 'db', 0, 90]]).list, 100, same)).toBeUndefined()
})

test('names that are dropped to bound memory keep their count and their time, under other', () => {
  const waits = Array.from({ length: 100 }, (_, at) => ['postgres', `q${at}`, at * 200, at * 200 + at + 1])
  const { list } = activitiesOf(waits)
  const totals = callTotals(list, 20_000, same)
  expect(list.length).toBeLessThanOrEqual(65)
  expect(totals.map(({ name }) => name)).toEqual(['other', 'q99', 'q98', 'q97', 'q96', 'q95', 'q94', 'q93'])
  expect(totals[0]).toMatchObject({ count: 93, ms: (93 * 94) / 2 })
})
