import { describe, expect, test } from 'vitest'
import { line, onTerminal, record, report, reportJson, T0, tail, times } from './logs.js'

const QUERY = 'select * from items where order_id = ?'
const WHERE = 'buildCsv (src/export.ts:31)'
const EXPORT = { reqId: 'export', method: 'GET', route: '/export', where: WHERE }

const slow = (route, cause, causeDetail, causeMs, fields) =>
  record({
    level: 40,
    reqId: route.slice(1),
    path: route,
    route,
    completedMs: causeMs + 10,
    cause,
    causeDetail,
    causeMs,
    ...fields,
  })
const stall = (stallMs, fields) => line({ level: 40, time: T0 + stallMs, stallMs, ...fields, msg: 'stall' })
const orders = (count, ms, fields) =>
  slow('/orders', 'repeated', `${count} × ${QUERY}`, ms, {
    calls: [{ kind: 'postgres', name: QUERY, count, ms }],
    ...fields,
  })
const cart = slow('/cart', 'blocked', `by GET /export, in ${WHERE}`, 1180, { blockedBy: 'export' })
const log =
  orders(40, 1400, { queueMs: 12 }) +
  stall(1190, { ...EXPORT, stack: `    at ${WHERE}\n    at handler (src/app.ts:9)` }) +
  slow('/export', 'cpu', WHERE, 1190) +
  cart +
  record({ reqId: 'late', stallBeforeMs: 1190 })

describe('tail', () => {
  test('names the cause of each slow request, and the culprit of each stall', async () => {
    expect((await tail(log)).stdout.trimEnd().split('\n')).toEqual([
      `10:00:00.000 orders   GET     /orders                  200      -  1.41s repeated  40 × ${QUERY}`,
      `10:00:01.190 export   STALL   1.19s by GET /export, in ${WHERE}`,
      `10:00:00.000 export   GET     /export                  200      -  1.20s cpu       ${WHERE}`,
      `10:00:00.000 cart     GET     /cart                    200      -  1.19s blocked   by GET /export, in ${WHERE}`,
      '10:00:00.000 late     GET     /a                       200      - 5.00ms read after a stall of 1.19s',
    ])
  })

  test('gives the cause a line of its own on a narrow terminal', async () => {
    const { stdout } = await onTerminal(log, ['tail'], { env: { NO_COLOR: '1' } })
    expect(stdout).toContain(`\n    repeated  40 × ${QUERY}\n`)
  })

  test('says when a stall is not over, how many were not logged, and the stack if it is the only clue', async () => {
    const { stdout } = await tail(stall(5000, { ongoing: true, unlogged: 3, stack: '    at node:fs:1' }))
    expect(stdout).toMatch(/STALL +5.00s and not over \(after 3 stalls not logged\)\n +at node:fs:1\n$/)
  })

  test('--cause keeps those causes', async () => {
    expect((await tail(log, '--cause', 'cpu,blocked')).stdout.match(/GET {5}\S+/g)).toEqual([
      'GET     /export',
      'GET     /cart',
    ])
    expect(await tail(log, '--cause', 'sql')).toMatchObject({ code: 2, stderr: expect.stringContaining('gc, cpu') })
  })

  test('--id tells of the cause, the calls, the queue, the blocker and the stack of a stall', async () => {
    const { stdout } = await tail(log, '--id', 'orders')
    expect(stdout).toMatch(/queued +12.0ms.*cause +repeated, for 1.40s\n +detail +40 × select/s)
    expect(stdout).toContain(`1.40s     40  postgres  ${QUERY}`)
    expect(stdout).not.toContain('also')
    expect((await tail(log, '--id', 'cart')).stdout).toContain('blocked by  export')
    expect((await tail(log, '--id', 'export')).stdout).toContain('at handler (src/app.ts:9)')
  })

  test('shows the errors that an error holds, under any key, and further fields', async () => {
    const refused = { type: 'Error', code: 'ECONNREFUSED', message: 'refused', stack: 'Error\n    at connect (net:1)' }
    const cause = { type: 'AggregateError', message: '', errors: [refused, refused] }
    const failed = record({
      status: 500,
      tenant: 'acme',
      failure: { type: 'TypeError', message: 'fetch failed', cause },
    })
    expect((await tail(failed)).stdout).toContain(
      'TypeError: fetch failed ← AggregateError: ← Error [ECONNREFUSED]: refused (and 1 more)',
    )
    const { stdout } = await tail(failed, '--id', 'r1')
    expect(stdout).toMatch(/also +tenant=acme\n/)
    expect(stdout).toMatch(/caused by AggregateError.*2 of 2: Error \[ECONNREFUSED\]: refused\n +at connect/s)
  })
})

describe('report', () => {
  test('ranks causes and calls by their weighted time, whatever the count or the figure in the detail', async () => {
    const busy = percent => slow('/a', 'busy', `event loop ${percent}% busy`, 1000)
    const { causes, calls, slowest } = await reportJson(log + orders(7, 100, { sample: 0.1 }) + busy(97) + busy(91))
    expect(causes.map(({ cause, detail, count, totalMs }) => [cause, detail, count, totalMs])).toEqual([
      ['repeated', QUERY, 11, 2400],
      ['busy', null, 2, 2000],
      ['cpu', WHERE, 1, 1190],
      ['blocked', `by GET /export, in ${WHERE}`, 1, 1180],
    ])
    const worst = { reqId: 'orders', method: 'GET', route: '/orders', ms: 1400 }
    expect(calls).toEqual([{ kind: 'postgres', name: QUERY, count: 110, requests: 11, totalMs: 2400, worst }])
    expect(slowest[0]).toMatchObject({ cause: 'repeated', causeMs: 1400 })
  })

  test.each([
    ['oldest', lines => lines],
    ['newest', lines => lines.toReversed()],
  ])('counts each stall once, with the requests that it held up, %s first', async (_, order) => {
    const more =
      stall(6000, { ...EXPORT, ongoing: true, time: T0 + 16_000 }) +
      stall(9000, { ...EXPORT, time: T0 + 19_000, unlogged: 2 })
    const endless = stall(5000, { ongoing: true, time: T0 + 60_000 })
    const result = await reportJson(order((log + more + endless).match(/.*\n/g)).join(''))
    expect(result.stalls).toEqual([
      { ...EXPORT, count: 2, ongoing: 0, totalMs: 10_190, maxMs: 9000, heldUp: 2 },
      expect.objectContaining({ where: null, route: null, count: 1, ongoing: 1, totalMs: 5000, heldUp: 0 }),
    ])
    expect(result.stallsUnlogged).toBe(2)
  })

  test('prints them as tables, and takes --cause', async () => {
    const { stdout } = await report(log)
    expect(stdout).toMatch(/Why requests were slow\n.*\n1.40s +1 +repeated +select .* GET \/orders\n/)
    expect(stdout).toMatch(/Calls\n.*\n1.40s +40 +1 +postgres +select/)
    expect(stdout).toMatch(/Stalls of the event loop\n.*\n1.19s +1 +1.19s +2 +GET \/export, in buildCsv/)
    expect(await reportJson(log, '--cause', 'repeated')).toMatchObject({ records: 1, stalls: [] })
  })

  test('keeps a heavy call that starts late, among more names than it can hold', async () => {
    const call = (name, ms) => record({ calls: [{ kind: 'http', name, count: 1, ms }, { name: 'malformed' }] })
    const { calls } = await reportJson(
      times(4000, index => call(`n${index}`, 5) + (index >= 2000 ? call('heavy', 1) : '')),
    )
    expect(calls.length).toBeLessThanOrEqual(1000)
    expect(calls[0]).toMatchObject({ name: 'heavy', totalMs: 2000 })
  })
})
