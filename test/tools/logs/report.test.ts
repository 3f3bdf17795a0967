import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { scratch } from '../../support/processes.js'
import {
  countsOf,
  fixture,
  incoming,
  line,
  logFile,
  onTerminal,
  record,
  report,
  reportJson,
  tail,
  times,
} from './logs.js'

const service = fixture('service.log')

describe('figures', () => {
  test('the JSON has each route, the total, the slowest requests and the counts of lines', async () => {
    const result = await reportJson(service)
    expect(result).toMatchObject({ version: 1, linesRead: 14, linesSkipped: 8, linesDropped: 0, records: 6 })
    expect(result).toMatchObject({ from: '2025-03-01T10:00:01.048Z', to: '2025-03-01T10:00:06.000Z' })
    expect(result.total).toMatchObject({ count: 6, errorRate: 1 / 6, abortRate: 1 / 6, totalMs: 1561.162 })
    expect(result.routes.map(row => row.route).join(' ')).toBe(
      '/student /export/* /student/:id /app/settings (unmatched)',
    )
    expect(result.routes[2]).toEqual({
      ...{ method: 'GET', route: '/student/:id', count: 2, errorRate: 0.5, abortRate: 0, maxMs: 48, totalMs: 60.5 },
      ...{ p50Ms: expect.closeTo(12.5, 1), p95Ms: expect.closeTo(48, 0), p99Ms: expect.closeTo(48, 0) },
      timeShare: expect.closeTo(60.5 / 1561.162, 6),
    })
    expect(result.slowest[1]).toEqual({
      ...{ time: '2025-03-01T10:00:04.000Z', reqId: 'e7394b20-6d1a-4c88-a0f2-95b3c8d1f477', method: 'GET' },
      ...{ path: '/export/grades.csv', route: '/export/*', status: null, outcome: 'aborted', completedMs: 300 },
      splits: {},
    })
  })

  test('percentiles are within 1% of the exact weighted ones, from a microsecond to an hour', async () => {
    const ms = fc.integer({ min: 0, max: 9500 }).map(power => Math.round(10 ** (power / 1000)) / 1000)
    const requests = fc.array(fc.record({ ms, weight: fc.constantFrom(1, 1, 2.5, 10, 1000) }), {
      minLength: 1,
      size: 'medium',
    })
    const cases = fc.sample(requests, { seed: 7, numRuns: 200 })
    const log = cases.flatMap((each, index) =>
      each.map(({ ms, weight }) => record({ route: `/${index}`, completedMs: ms, sample: 1 / weight })),
    )
    const { routes, total: all } = await reportJson(log.join(''))
    expect(routes).toHaveLength(200)
    for (const row of [...routes, all]) {
      const sorted = (row === all ? cases.flat() : cases[row.route.slice(1)]).toSorted((a, b) => a.ms - b.ms)
      const total = sorted.reduce((sum, { weight }) => sum + weight, 0)
      expect(row).toMatchObject({ count: Math.round(total), maxMs: sorted.at(-1).ms })
      for (const percent of [50, 95, 99]) {
        let seen = 0
        const exact = sorted.find(({ weight }) => {
          seen += weight
          return seen * 100 >= total * percent
        }).ms
        expect(Math.abs(row[`p${percent}Ms`] / exact - 1)).toBeLessThan(0.01)
      }
    }
  })

  test('sampling does not make the slow and failed requests, which are all logged, look common', async () => {
    const log = times(99, () => record({ sample: 0.1 })) + times(10, () => record({ status: 500, completedMs: 2000 }))
    const { total } = await reportJson(log)
    expect(total).toMatchObject({ count: 1000, errorRate: 0.01, p99Ms: expect.closeTo(5, 1), maxMs: 2000 })
  })

  test('a failed response is an error whatever its status; a 4xx is none', async () => {
    expect((await reportJson(record({ outcome: 'failed' }) + record({ status: 404 }))).total.errorRate).toBe(0.5)
  })

  test('keeps the ten slowest, slowest first', async () => {
    const { slowest } = await reportJson(times(100, index => record({ completedMs: (index * 37) % 100 })))
    expect(slowest.map(request => request.completedMs)).toEqual([99, 98, 97, 96, 95, 94, 93, 92, 91, 90])
  })

  test('takes the filters of tail', async () => {
    expect(countsOf(await reportJson(service, '--slow', '1s'))).toEqual({ 'POST /student': 1 })
    expect(await reportJson(service, '--slow', '1m')).toMatchObject({ records: 0, routes: [], slowest: [] })
  })

  test('counts the lines that the service dropped', async () => {
    expect(await reportJson(record() + line({ level: 40, dropped: 12, msg: 'lost' }))).toMatchObject({
      linesDropped: 12,
    })
  })

  test('neither command is upset by any value in any field', async () => {
    const keys =
      'time level reqId method path route status outcome responseMs completedMs sample splits err req res pid'
    const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.double(), fc.constant({ toString: 1, valueOf: 1 }))
    const changes = fc.sample(fc.dictionary(fc.constantFrom(...keys.split(' ')), value, { maxKeys: 3 }), {
      seed: 7,
      numRuns: 1500,
    })
    const log = changes.map(change => record(change) + incoming('r1', '/', change) + line(change)).join('')
    const page = join(scratch(), 'report.html')
    const results = await Promise.all([tail(log), tail(log, '--id', 'r1'), report(log), report(log, '--html', page)])
    for (const { code, stdout, stderr } of results) {
      expect(code, stderr).toBe(0)
      expect(stdout).not.toMatch(/NaN|undefined/)
    }
  })
})

describe('size', () => {
  test('rows are bounded, and no request is lost to the bound', async () => {
    const result = await reportJson(times(1200, index => record({ route: `/${index}` })))
    expect([result.routes.length, countsOf(result)['* (other)'], result.total.count]).toEqual([1001, 200, 1200])
  })
})

describe('table', () => {
  test('fits 80 columns, with a line of its own for a long route', async () => {
    const route = '/api/v2/organisations/:organisation/members/:id'
    const log = service + record({ route, path: route.replace(/:\w+/g, '1'), completedMs: 100 })
    const { stdout } = await onTerminal(log, ['report'], { env: { NO_COLOR: '1' } })
    expect(stdout.split('\n').filter(text => text.length > 80)).toEqual([])
    expect(stdout).toMatch(/^route +count +error +abort +p50 +p95 +p99 +max +time$/m)
    expect(stdout).toMatch(/^GET {2}\/student\/:id +2 +50\.0% +0% +12\.5ms +48\.0ms +48\.0ms +48\.0ms +3\.6%$/m)
    expect(stdout).toContain(`GET  ${route}\n  `)
    expect(stdout).toMatch(/^ 1\.20s +201 +POST \/student +b81d04f7 +2025-03-01 10:00:02$/m)
    expect(stdout).toContain('Read 15 lines: 7 records, 8 other lines skipped.')
  })

  test.each([[[]], [['--json']]])('lets no escape sequence through, with %j', async args => {
    const bad = '/\x1b[2J\x9b2J'
    const log = record({ method: bad, route: bad, path: bad, reqId: bad, splits: { [`${bad}.preHandle`]: 1 } })
    const { stdout } = await report(log, ...args)
    expect(stdout).toContain('9b2J')
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
  })
})

describe('--html', () => {
  test('never overwrites a log', async () => {
    const [read, unread] = [logFile(service, 'out.txt'), logFile(service)]
    for (const target of [read, unread]) {
      const stderr = expect.stringContaining('would overwrite the log')
      expect(await report('', '--html', target, read)).toMatchObject({ code: 1, stderr })
      expect(readFileSync(target, 'utf8')).toBe(service)
    }
  })

  test('names a folder that is missing', async () => {
    const stderr = expect.stringMatching(/cannot write .*report\.html: no such file or directory/)
    expect(await report(service, '--html', join(scratch(), 'no', 'report.html'))).toMatchObject({ code: 1, stderr })
  })
})
