// The figures of a log that is too long for the store.
import { describe, expect, test } from 'vitest'
import { bytesOf } from '../../../dist/src/tools/view/store/snapshot.js'
import { line, record, T0, times } from '../logs/logs.js'
import { at, load } from './loaded-store.js'

const BYTES = 1.5e6
/** Four minutes of three routes, of which every 500th request fails. `more` adds fields to a record. */
const longLog = (more = () => {}) =>
  times(24_000, index => {
    const [reqId, time] = [`r${index}`, T0 + index * 10]
    const completedMs = index === 77 ? 900 : 1 + ((index * 7919) % 100)
    const status = index % 500 === 3 ? 500 : 200
    const fields = { reqId, time, completedMs, status, route: `/${index % 3}`, sample: index % 2 ? 0.5 : undefined }
    const own = index % 4 === 3 ? line({ reqId, time, msg: `line of ${reqId}` }) : ''
    return own + record({ ...fields, path: `/${index % 3}/${index % 7}`, tenant: 'a', ...more(index) })
  })

describe('with ordinary requests evicted', async () => {
  const { snapshot, dashboard, detail, report } = await load(longLog(), BYTES)

  test('the store keeps its size, and its totals stay exact', () => {
    expect(bytesOf([...snapshot.entries, ...snapshot.lines])).toBeLessThanOrEqual(BYTES)
    expect(dashboard({})).toMatchObject({ report: report({}), basis: 'all' })
    expect(snapshot.evictions.notableUntil).toBeUndefined()
  })

  test('the slowest and the failed stay, with their lines', () => {
    expect(dashboard({}).slowest[0].id).toBe('r77')
    expect(dashboard({ status: '5xx' })).toMatchObject({
      report: { total: report({ statuses: ['5xx'] }).total },
      basis: 'all',
    })
    expect(detail({ request: 'r3' })).toMatchObject({ lines: [{ text: 'line of r3' }], mayLackLines: true })
  })

  test('a filter over recent time is exact', () => {
    const since = snapshot.evictions.recordsUntil + 1
    const { total, routes } = report({ since })
    expect(dashboard({ from: at(since - T0) })).toMatchObject({ report: { total, routes }, basis: 'all' })
  })

  test.each([
    [{ route: '/1' }, { routes: ['/1'] }],
    [{ exclude: '/1/**' }, { excludes: ['/1/**'] }],
    [
      { from: at(30_000), to: at(90_000) },
      { since: T0 + 30_000, until: T0 + 90_000 },
    ],
    [
      { status: '2xx', to: at(60_000) },
      { statuses: ['2xx'], until: T0 + 60_000 },
    ],
  ])('%o has exact counts, and percentiles within 7%%', (query, filter) => {
    const { basis, report: shown, series } = dashboard(query)
    const { total, routes } = report(filter)
    const counts = ({ count, errorRate, maxMs, totalMs }) => ({ count, errorRate, maxMs, totalMs })
    expect([basis, counts(shown.total), shown.routes.map(counts)]).toEqual(['steps', counts(total), routes.map(counts)])
    for (const name of ['p50Ms', 'p95Ms']) expect(Math.abs(shown.total[name] / total[name] - 1)).toBeLessThan(0.07)
    expect(series.steps.reduce((sum, step) => sum + step.count, 0)).toBe(total.count)
  })

  test('a zoom into steady old traffic draws steady traffic, in whole steps', () => {
    const { series, stepMs } = dashboard({ from: at(31_234), to: at(58_765) })
    expect([series.from, series.stepMs]).toEqual([T0 + Math.floor(31_234 / stepMs) * stepMs, stepMs])
    expect(new Set(series.steps.map(step => step.count))).toEqual(new Set([0.15 * stepMs]))
  })

  test.each([{ field: 'tenant=a' }, { text: 'r' }, { process: 'api 7' }, { exclude: '/1/5' }])(
    '%o counts only the time that is kept whole, so that old failures do not look like an outage',
    query => {
      const { basis, completeAfter, report: shown, series, failed } = dashboard(query)
      expect([basis, completeAfter]).toEqual(['recent', snapshot.evictions.recordsUntil])
      expect(shown.total.errorRate).toBeLessThan(0.01)
      expect(series.from + series.stepMs).toBeGreaterThan(completeAfter)
      expect(failed.at(-1).id).toBe('r3')
    },
  )
})

test('with slow requests evicted too, counts stay exact, and rankings are marked and never too high', async () => {
  const slow = index => index % 5 === 0 && { cause: 'wait', causeMs: 50, where: `f (a.js:${1 + (index % 7)})` }
  const { dashboard, report } = await load(longLog(slow), BYTES)
  const shown = dashboard({ cause: 'wait', from: at(120_000) })
  const truth = report({ causes: ['wait'], since: T0 + 120_000 })
  expect(shown).toMatchObject({ basis: 'steps', lacksNotable: true, report: { total: { count: truth.total.count } } })
  expect(shown.report.causes).toHaveLength(7)
  for (const { key, count } of shown.report.causes) {
    expect(count).toBeLessThanOrEqual(truth.causes.find(row => row.key === key).count)
  }
})

test.each([
  ['all differ', index => record({ route: `/${index}`, pid: index, status: 100 + (index % 800), cause: `${index}` })],
  ['are huge', index => record({ reqId: index, status: 500, note: 'x'.repeat(index % 100 ? 1 : 90_000) })],
  ['are stalls', index => line({ msg: 'stall', stallMs: index, where: `${index}` }) + record()],
  ['have no times', index => record({ reqId: index, time: undefined })],
])('the store keeps its size if the records %s, and a filter is exact or says that it is not', async (_, make) => {
  const { snapshot, dashboard } = await load(times(1500, make), 2e5)
  expect(bytesOf(snapshot.entries)).toBeLessThanOrEqual(2e5)
  expect(JSON.stringify(snapshot.evictedTotals ?? '').length).toBeLessThan(5e4)
  const { basis, report } = dashboard({ method: 'GET' })
  expect(basis === 'recent' || report.total.count === 1500).toBe(true)
})
