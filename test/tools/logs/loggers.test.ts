// Logs as the installed pino, pino-http, Fastify and ECS formatter write them.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { ecsFormat } from '@elastic/ecs-pino-format'
import Fastify, { LogController } from 'fastify'
import pino from 'pino'
import pinoHttp from 'pino-http'
import { splittime } from 'splittime'
import { describe, expect, test } from 'vitest'
import { completed, countsOf, incoming, line, record, report, reportJson, T0, tail } from './logs.js'

async function visit(url) {
  for (const id of [1, 2, 3, 4]) {
    const response = await fetch(`${url}/student/${id}?token=secret`, { headers: { authorization: 'secret' } })
    await response.text()
  }
}

async function fastifyLog(options, { timing, ...server } = {}) {
  let log = ''
  const app = Fastify({ ...server, logger: { ...options, stream: { write: text => (log += text) } } })
  if (timing) await app.register(splittime, { timing })
  app.get('/student/:key', async request => {
    if (request.params.key === '4') throw new TypeError('no grades')
    return 'ok'
  })
  await visit(await app.listen({ host: '127.0.0.1', port: 0 }))
  await app.close()
  return log
}

async function pinoHttpLog(options) {
  let log = ''
  const logRequest = pinoHttp(options, { write: text => (log += text) })
  const server = createServer((request, response) => {
    logRequest(request, response)
    request.log.info('working')
    response.writeHead(request.url.startsWith('/student/4') ? 500 : 200).end()
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  await visit(`http://127.0.0.1:${server.address().port}`)
  await once(server.close(), 'close')
  return log
}

async function expectFourRequests(log, route) {
  const result = await reportJson(log)
  expect(countsOf(result)).toEqual({ [`GET ${route}`]: 4 })
  expect(result).toMatchObject({ total: { errorRate: 0.25 }, recordsWithout: { status: 0, duration: 0, time: 0 } })
  expect(Math.abs(Date.parse(result.to) - Date.now())).toBeLessThan(600_000)
  return result
}

const stamp = (key, value) => ({ timestamp: () => `,"${key}":${JSON.stringify(value(new Date()))}` })
const PINO_OPTIONS = {
  defaults: {},
  nestedKey: { nestedKey: 'payload' },
  messageKey: { messageKey: 'event' },
  errorKey: { errorKey: 'failure' },
  msgPrefix: { msgPrefix: '[api] ' },
  'no base': { base: null },
  'a name and a mixin': { name: 'api', mixin: () => ({ region: { id: 'eu' } }) },
  customLevels: { customLevels: { audit: 35 } },
  isoTime: { timestamp: pino.stdTimeFunctions.isoTime },
  isoTimeNano: { timestamp: pino.stdTimeFunctions.isoTimeNano },
  unixTime: { timestamp: pino.stdTimeFunctions.unixTime },
  'seconds and nanos': stamp('timestamp', now => ({ seconds: Math.floor(now / 1000), nanos: (now % 1000) * 1e6 })),
  'a time key of its own': stamp('when', now => now.toUTCString()),
  'level names': { formatters: { level: label => ({ severity: label.toUpperCase() }) } },
  'no level': { formatters: { level: label => ({ lvl: label }), bindings: ({ pid }) => ({ process: { pid } }) } },
  crlf: { crlf: true },
  ECS: ecsFormat(),
  'all at once': { nestedKey: 'data', messageKey: 'text', errorKey: 'oops', msgPrefix: 'api: ', base: null },
}

describe.each(Object.keys(PINO_OPTIONS))('pino with %s', name => {
  const options = PINO_OPTIONS[name]

  test("splittime's records are read, and Fastify's beside them are not counted", async () => {
    const log = await fastifyLog(options, { timing: { lines: 'all' } })
    const { slowest } = await expectFourRequests(log, '/student/:key')
    const { stdout } = await tail(log, '--id', slowest.find(request => request.status === 500).reqId)
    expect(stdout).toMatch(/calling\n.* 500 .*TypeError: no grades/s)
  })

  test("Fastify's lines are read", async () => {
    await expectFourRequests(await fastifyLog(options), '/student/:id')
  })

  test("pino-http's lines are read", async () => {
    await expectFourRequests(await pinoHttpLog(options), '/student/:id')
  })
})

test("a formatter that nests keeps splittime's records whole, but Fastify's serializer from the status", async () => {
  const options = { formatters: { log: fields => ({ context: fields }) } }
  await expectFourRequests(await fastifyLog(options, { timing: {} }), '/student/:key')
  expect((await reportJson(await fastifyLog(options))).total).toMatchObject({ count: 4, errorRate: null })
})

test.each([[undefined], [{}]])("Fastify's ID under a label of its own, with timing %j", async timing => {
  const log = await fastifyLog({}, { logController: new LogController({ requestIdLogLabel: 'ticket' }), timing })
  await expectFourRequests(log, timing ? '/student/:key' : '/student/:id')
})

const messages = {
  customSuccessMessage: () => 'done',
  customErrorMessage: () => 'broke',
  customReceivedMessage: () => 'got',
}
const renamed = { req: 'request', res: 'response', err: 'error', responseTime: 'timeTaken' }
test.each(
  Object.entries({
    'ECS requests and responses': ecsFormat({ convertReqRes: true }),
    'renamed keys': { customAttributeKeys: renamed },
    'keys of its own': { customAttributeKeys: { req: 'in', res: 'out', responseTime: 'duration' } },
    'a renamed status': { serializers: { res: ({ statusCode }) => ({ status: statusCode }) } },
    'messages of its own': messages,
    'messages and keys of its own': { ...messages, customAttributeKeys: renamed },
    'messages of its own, nested': { ...messages, nestedKey: 'payload' },
    'a quiet logger': { quietReqLogger: true },
  }),
)('pino-http with %s', async (_, options) => {
  const log = await pinoHttpLog(options)
  await expectFourRequests(log, '/student/:id')
  expect((await tail(log)).stdout + (await tail(log, '--id', '4')).stdout).not.toContain('secret')
})

describe('other spellings', () => {
  const url = 'https://example.com/a/1?token=secret'
  test.each(
    Object.entries({
      ECS: {
        http: { request: { method: 'GET' }, response: { status_code: 503 } },
        url: { path: '/a/1' },
        event: { duration: 25e7 },
      },
      OpenTelemetry: {
        'http.request.method': 'GET',
        'url.full': url,
        'http.response.status_code': 503,
        duration_ms: 250,
      },
      'older OpenTelemetry': {
        attributes: {
          'http.method': 'GET',
          'http.target': '/a/1',
          'http.status_code': '503',
          'http.server.duration': 250,
        },
      },
      Google: { httpRequest: { requestMethod: 'GET', requestUrl: url, status: 503, latency: '0.250s' } },
      "Google's, in seconds and nanos": {
        httpRequest: { requestMethod: 'GET', requestUrl: url, status: 503, latency: { nanos: 25e7 } },
      },
      flat: { method: 'GET', url: '/a/1', statusCode: 503, responseTime: '250ms' },
    }),
  )('%s', async (_, fields) => {
    const { slowest } = await reportJson(JSON.stringify({ timestamp: T0, ...fields }))
    expect(slowest).toMatchObject([{ method: 'GET', path: '/a/1', status: 503, completedMs: 250 }])
  })

  test("a call that the application made is not a request, nor is a job's end", async () => {
    const calls = [
      { method: 'GET', url: '/upstream', status: 502, duration: 9, msg: 'payment request completed' },
      { request: { method: 'GET', url }, response: { status: 502 }, duration: 9, msg: 'called' },
      { msg: 'request completed' },
    ]
    expect((await reportJson(record() + calls.map(line).join(''))).records).toBe(1)
  })
})

describe('what cannot be found', () => {
  const request = (id, fields) => incoming(id, `/${id}`) + completed(id, 5, fields)
  const noStatus = request('a', { res: { verdict: 500 } })
  const noDuration = request('b', { responseTime: undefined, spent: 5, res: { statusCode: 500 } })

  test('is null in the JSON, and leaves the other figures as they are', async () => {
    const result = await reportJson(noStatus + noDuration + record({ route: '/c', time: undefined }))
    expect(result.recordsWithout).toEqual({ status: 1, duration: 1, time: 1 })
    expect(result.total).toMatchObject({ count: 3, errorRate: 0.5, p50Ms: 5, totalMs: 10 })
    const rows = Object.fromEntries(result.routes.map(row => [row.route, row]))
    expect(rows['/a']).toMatchObject({ errorRate: null, maxMs: 5 })
    expect(rows['/b']).toMatchObject({ errorRate: 1, p50Ms: null, maxMs: null, totalMs: null, timeShare: null })
  })

  test('is a question mark in the table and in tail, with a count', async () => {
    const { stdout } = await report(noStatus + noDuration)
    expect(stdout).toMatch(/^GET \/a +1 +\? +0% /m)
    expect(stdout).toMatch(/^GET \/b +1 +100% +0%( +\?){5}$/m)
    expect(stdout).toMatch(/No status was found in 1 of 2 records.*\nNo duration was found in 1 of 2 records/)
    expect((await tail(noStatus + noDuration)).stdout).toMatch(/\/a +\? +- 5.00ms\n.*\n.*\/b +500 +- +\?\n/)
  })

  test('is told of when a filter needs it', async () => {
    expect((await tail(noStatus, '--status', '5xx')).stderr).toContain('--status left out 1 record without a status')
  })

  test.each([1234.5, '01/02/2025, 10:00:00', { seconds: 'soon' }])('a time of %j is not guessed at', async time => {
    expect(await reportJson(record({ time }))).toMatchObject({ from: null, recordsWithout: { time: 1 } })
  })

  test("a duration without a unit is unknown in another logger's line", async () => {
    const fields = { level: 'info', http: { method: 'GET', url: '/a', status_code: 200 }, duration: 0.25 }
    expect((await reportJson(JSON.stringify(fields))).total).toMatchObject({ count: 1, maxMs: null })
  })
})
