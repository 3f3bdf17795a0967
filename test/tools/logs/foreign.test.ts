import Fastify from 'fastify'
import { splittime } from 'splittime'
import { describe, expect, test } from 'vitest'
import {
  completed,
  countsOf,
  fixture,
  incoming,
  line,
  logFile,
  record,
  report,
  reportJson,
  T0,
  tail,
  times,
} from './logs.js'

const request = (reqId, url, fields) => incoming(reqId, url) + completed(reqId, 5, fields)
const durationsOf = ({ slowest }) => slowest.map(({ path, completedMs }) => [path, completedMs])
const ROUTES = { 'GET /orders/:id': 2, 'POST /orders': 1, 'GET /boom': 1, 'GET (unmatched)': 1 }

describe('plain Fastify and pino-http', () => {
  test('reads what the installed Fastify writes', async () => {
    let log = ''
    const app = Fastify({ logger: { stream: { write: text => (log += text) } } }).get('/users/:id', async () => 'ok')
    await Promise.all([app.inject('/users/1'), app.inject('/users/2?x=1')])
    await app.close()
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /users/:id': 2 })
  })

  test("pairs Fastify's lines when requests overlap", async () => {
    const result = await reportJson(fixture('fastify.log'))
    expect(countsOf(result)).toEqual(ROUTES)
    expect(result.slowest[0]).toMatchObject({ reqId: 'req-1', path: '/orders/1042', status: 200 })
  })

  test("reads pino-http's errors and aborts", async () => {
    const result = await reportJson(fixture('pino-http.log'))
    expect(countsOf(result)).toEqual({ ...ROUTES, 'GET /hang': 1 })
    expect(result.total).toMatchObject({ errorRate: 1 / 6, abortRate: 1 / 6 })
  })

  test.each(['fastify.log', 'pino-http.log'])('never shows a query string of %s', async name => {
    const log = fixture(name)
    expect(log).toContain('token=secret')
    for (const { stdout } of await Promise.all([tail(log), report(log), report(log, '--json')])) {
      expect(stdout).toContain('/orders/1042')
      expect(stdout).not.toContain('secret')
    }
  })

  test('--json passes both lines of a request on, so that report can read them', async () => {
    const { stdout } = await tail(fixture('fastify.log'), '--json', '--route', '/orders/:order')
    expect(countsOf(await reportJson(stdout))).toEqual({ 'GET /orders/:id': 2 })
  })

  test('keeps one ID apart across processes, containers and restarts', async () => {
    const later = { time: T0 + 30_000 }
    const log = [
      incoming('req-1', '/never-finished'),
      incoming('req-1', '/other-pid', { pid: 8 }),
      `web-1 | ${incoming('req-1', '/web-1')}`,
      `web-2 | ${incoming('req-1', '/web-2')}`,
      `web-1 | ${completed('req-1', 40)}`,
      `web-2 | ${completed('req-1', 30)}`,
      completed('req-1', 20, { pid: 8 }),
      incoming('req-1', '/restarted', later),
      completed('req-1', 10, { time: later.time + 10 }),
    ]
    const expected = { '/web-1': 40, '/web-2': 30, '/other-pid': 20, '/restarted': 10 }
    expect(durationsOf(await reportJson(log.join('')))).toEqual(Object.entries(expected))
  })

  test("pairs Fastify's lines when the newest come first, under a repeated ID too", async () => {
    const reversed = log => log.match(/.*\n/g).reverse().join('')
    expect(countsOf(await reportJson(reversed(fixture('fastify.log'))))).toEqual(ROUTES)
    const at = (ms, url) => incoming('req-1', url, { time: T0 + ms }) + completed('req-1', ms, { time: T0 + 2 * ms })
    const log = at(10, '/first') + at(3000, '/second') + incoming('req-1', '/unfinished', { time: T0 + 9000 })
    expect(durationsOf(await reportJson(reversed(log)))).toEqual([
      ['/second', 3000],
      ['/first', 10],
    ])
  })

  test('counts a request whose first line is missing', async () => {
    expect(countsOf(await reportJson(completed('req-1', 5)))).toEqual({ '? (unknown)': 1 })
  })

  test('guesses routes from IDs, from many siblings, and puts stray 404s together', async () => {
    const ids = ['42', '3f2a9c1e-5b7d-4e21-9a44-0c6f1d2e8b90', '65e1a7c09b3f4d2a1c8e7f01', 'zoe%40example.com']
    const log =
      ids.map(id => request(id, `/v2/users/${id}`)).join('') +
      times(300, index => request(`b${index}`, `/blog/post-${index}/comments`)) +
      times(300, index => request(`s${index}`, `/scan-${index}.php`, { res: { statusCode: 404 } }))
    const expected = { 'GET /v2/users/:id': 4, 'GET /blog/*/comments': 300, 'GET (unmatched)': 300 }
    expect(countsOf(await reportJson(log))).toEqual(expected)
  })
})

describe("Fastify's lines beside splittime's", () => {
  const own = (reqId, fields) => record({ reqId, time: T0 + 5, path: '/a/1', route: '/a/:key', ...fields })

  test.each([
    ['before', id => request(id, '/a/1') + own(id)],
    ['after', id => incoming(id, '/a/1') + own(id) + completed(id, 5)],
    ['after, and nothing else', id => own(id) + completed(id, 5)],
    ['before, under one repeated ID', () => request('same', '/a/1') + own('same')],
  ])("counts and shows a request once when Fastify's line comes %s", async (_, lines) => {
    const log = times(2000, index => lines(`id-${index}`))
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /a/:key': 2000 })
    expect((await tail(log)).stdout.match(/ 200 /g)).toHaveLength(2000)
  })

  test("counts once what the plugin and Fastify's logger write together", async () => {
    let log = ''
    const app = Fastify({ logger: { stream: { write: text => (log += text) } } })
    await app.register(splittime, { timing: { lines: 'all' } })
    app.get('/a/:key', async () => 'ok')
    const url = await app.listen({ host: '127.0.0.1', port: 0 })
    await Promise.all([1, 2, 3].map(key => fetch(`${url}/a/${key}`).then(response => response.text())))
    await app.close()
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /a/:key': 3 })
  })

  test('still counts a request that only Fastify logged', async () => {
    const log = request('1', '/a/1') + own('1') + request('2', '/health')
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /a/:key': 1, 'GET /health': 1 })
  })

  test('counts it once when the record comes long after', async () => {
    const log = request('1', '/a/1') + `${'x'.repeat(999)}\n`.repeat(1000) + own('1')
    expect((await reportJson(log)).total.count).toBe(1)
  })

  test('counts it once when each logger has its own file, apart or joined, in either order', async () => {
    const at = id => ({ time: T0 + 10 * id })
    const fastify = times(3000, id => incoming(`r${id}`, '/a/1', at(id)) + completed(`r${id}`, 5, at(id)))
    const records = times(3000, id => own(`r${id}`, at(id)))
    expect(countsOf(await reportJson(records, logFile(fastify)))).toEqual({ 'GET /a/:key': 3000 })
    expect(countsOf(await reportJson(records + fastify))).toEqual({ 'GET /a/:key': 3000 })
    expect((await reportJson(fastify + records)).total.count).toBe(3000)
  })

  test("counts it once beside a platform's line without an ID, and a hook's own line", async () => {
    const httpRequest = { requestMethod: 'GET', requestUrl: 'https://example.com/a/1', status: 200, latency: '0.007s' }
    const platform = `${JSON.stringify({ httpRequest, timestamp: T0 })}\n`
    const hook = reqId => line({ reqId, method: 'GET', url: '/a/1', statusCode: 200, responseTime: 5, msg: 'served' })
    const log = own('1') + platform + platform + request('2', '/a/1') + hook('2') + own('2')
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /a/:key': 2 })
    expect((await tail(log)).stdout).toContain('served')
  })

  test('counts it once when the app and splittime each give it an ID of their own', async () => {
    const at = id => ({ time: T0 + 10 * id })
    const mine = id => own(`3f2a9c1e-6d1a-4c88-a0f2-${String(id).padStart(12, '0')}`, at(id))
    const fastify = id => incoming(`req-${id}`, '/a/1', at(id)) + completed(`req-${id}`, 5, at(id))
    const log = times(3000, id => (id % 2 ? fastify(id) + mine(id) : mine(id) + fastify(id)))
    const others = request('x', '/health') + incoming('y', '/a/1', { pid: 8 }) + completed('y', 5, { pid: 8 })
    expect(countsOf(await reportJson(others + log))).toEqual({ 'GET /a/:key': 3000, 'GET /health': 1, 'GET /a/:id': 1 })
  })

  test('counts one ID in two services as two requests', async () => {
    expect((await reportJson(own('1') + request('1', '/b', { hostname: 'other' }))).total.count).toBe(2)
  })

  test('does not count again the requests that sampling left out', async () => {
    const log = times(100, id => request(id, '/a/1') + (id % 10 === 9 ? own(id, { sample: 0.1 }) : ''))
    expect(countsOf(await reportJson(log))).toEqual({ 'GET /a/:key': 100 })
  })
})
