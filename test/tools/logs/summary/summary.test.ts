import { describe, expect, test } from 'vitest'
import { topFindings } from '../../../../dist/src/tools/logs/top-findings.js'
import { line, logFile, record, report, reportJson, T0, times } from '../logs.js'

const DAY = 86_400_000

test('every figure of a route is weighted for sampling', async () => {
  const log =
    record({ completedMs: 10, sample: 0.1 }) +
    record({ completedMs: 20, sample: 0.25, status: 500 }) +
    record({ completedMs: 30, sample: 0.2, outcome: 'aborted', status: undefined }) +
    record({ completedMs: 170 }) +
    record({ completedMs: 250, sample: 0.5, route: '/b' })
  const { routes, total } = await reportJson(log)
  expect(routes.find(row => row.route === '/a')).toEqual({
    ...{
      method: 'GET',
      route: '/a',
      count: 20,
      errorRate: 0.2,
      abortRate: 0.25,
      maxMs: 170,
      totalMs: 500,
      timeShare: 0.5,
    },
    ...{ p50Ms: expect.closeTo(10, 1), p95Ms: expect.closeTo(30, 0), p99Ms: expect.closeTo(170, 0) },
  })
  expect(total).toMatchObject({ count: 22, errorRate: 4 / 22, abortRate: 5 / 22, maxMs: 250, totalMs: 1000 })
})

test('streams are counted, and their durations are shown apart', async () => {
  const log =
    record().repeat(2) +
    record({
      route: '/events',
      stream: true,
      outcome: 'aborted',
      completedMs: 60_000,
      sample: 0.5,
      cause: 'unknown',
      causeMs: 60_000,
    }) +
    record({ route: '/ws', outcome: 'upgraded', status: 101, completedMs: 9000 })
  const result = await reportJson(log)
  expect(result.total).toMatchObject({ count: 5, abortRate: 0, p99Ms: 5, maxMs: 5, totalMs: 10 })
  expect(result).toMatchObject({ causes: [], slowest: [{ route: '/a' }, { route: '/a' }] })
  expect(result.streams).toMatchObject([
    { route: '/events', count: 2, maxMs: 60_000, totalMs: 120_000 },
    { route: '/ws', count: 1, maxMs: 9000 },
  ])
  expect((await reportJson(log, '--slow', '1s')).records).toBe(0)
  expect((await report(log)).stdout).toMatch(/stayed open\n.*\nGET \/events +2 +0% +60.0s +60.0s/)
})

describe('the time range', () => {
  const at = (...offsets) => offsets.map(offset => record({ time: T0 + offset })).join('')

  test('leaves out a few records with a stray date, which still count', async () => {
    const log = at(0, 1000, 30_000 * DAY, 2000, 3000, -3000 * DAY)
    expect(await reportJson(log)).toMatchObject({
      records: 6,
      recordsStray: 2,
      from: '2025-03-01T10:00:00.000Z',
      to: '2025-03-01T10:00:03.000Z',
    })
    expect((await report(log)).stdout).toContain('2 records dated far from all the others')
  })

  test.each([[at(0, 1000, 400 * DAY, 400 * DAY + 1)], [at(0, DAY, 2 * DAY, 9 * DAY)], [at(0, 1, 2, DAY - 1)]])(
    'keeps days that are merely far apart (%#)',
    async log => {
      expect((await reportJson(log)).recordsStray).toBe(0)
    },
  )
})

describe('--by', () => {
  const log =
    record({ user: { id: 42 }, completedMs: 10, sample: 0.5 }) +
    record({ user: { id: '42' }, completedMs: 10, status: 500 }) +
    record({ user: { id: 420 }, completedMs: 65 }) +
    record()

  test('gives the figures of each value, by total time', async () => {
    expect((await reportJson(log, '--by', 'user.id')).groups).toMatchObject([
      { value: 420, count: 1, totalMs: 65, timeShare: 0.65 },
      { value: 42, count: 3, errorRate: 1 / 3, p50Ms: 10, totalMs: 30 },
      { value: null, count: 1, totalMs: 5 },
    ])
    expect((await report(log, '--by', 'user.id')).stdout).toMatch(
      /By user.id\n.*\n420 +1 .*\n42 +3 +33.3%.*\n\(none\) +1/,
    )
    expect(await reportJson(log)).not.toHaveProperty('groups')
  })

  test('says when no record has the field', async () => {
    expect((await report(log, '--by', 'tenant')).stdout).toContain('No record has a field "tenant"')
  })

  test('loses no request, and keeps a heavy value, among more values than it can hold', async () => {
    const many = times(6000, id => record({ id })) + record({ id: 'heavy', completedMs: 9000 })
    const { groups } = await reportJson(many, '--by', 'id')
    expect(groups.reduce((sum, group) => sum + group.count, 0)).toBe(6001)
    expect(groups.slice(0, 2).map(group => group.value)).toEqual(['(other)', 'heavy'])
  })
})

describe('deploys', () => {
  /** A request each second for an hour. */
  const hour = fieldsAt => times(3600, second => record({ time: T0 + second * 1000, ...fieldsAt(second) }))
  const deploysIn = async log =>
    (await reportJson(log)).deploys.map(({ time, label }) => `${time.slice(14, 19)} ${label}`)

  test('workers that start together are none, and a rolling restart is one', async () => {
    const log = hour(second => ({ pid: (second % 3) + (second >= 1800 + 30 * (second % 3) ? 10 : 1) }))
    expect(await deploysIn(log)).toEqual(['30:00 3 new processes'])
  })

  test('a new version is one, and so is its rollback', async () => {
    const log = hour(second => ({
      hostname: `pod-${Math.floor(second / 1200)}`,
      version: second >= 1200 && second < 2400 ? '2.0' : '1.0',
    }))
    expect(await deploysIn(log)).toEqual(['20:00 version 2.0', '40:00 version 1.0'])
    expect(await deploysIn(hour(second => ({ version: second < 600 ? 1 : 2 })))).toEqual(['10:00 version 2'])
  })

  test('versions that are served side by side are none', async () => {
    expect(await deploysIn(hour(second => ({ version: `v${second % 2}` })))).toEqual([])
  })
})

describe('what to fix first', () => {
  const fast = record({ route: '/b', completedMs: 8 }) + record().repeat(3)

  test('ranks routes by their time when the log has no causes', async () => {
    expect((await report(fast)).stdout).toContain(
      'What to fix first\n15.0ms  GET /a, 3 requests\n8.00ms  GET /b, 1 request\n',
    )
  })

  test('gives causes with their line, and stalls that no cause explains', async () => {
    const where = 'retry (src/pay.js:9)'
    const wait = record({ cause: 'wait', causeDetail: 'a timer', causeMs: 900, where, time: T0 + 1 })
    const file = logFile(fast + wait + line({ stallMs: 300, where: 'sweep (src/cron.js:3)', msg: 'stall' }))
    const lines = [' 900ms  wait, 1 request, worst on GET /a', '        a timer', `        at ${where}`]
    expect(await topFindings([file], 5)).toEqual({
      requests: 5,
      lines: [...lines, ' 300ms  stall, 1 stall', '        at sweep (src/cron.js:3)'],
    })
    expect(await topFindings([file], 5, T0 + 1)).toEqual({ requests: 1, lines })
  })
})
