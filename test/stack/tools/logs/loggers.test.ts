// Logs as the installed pino, pino-http, Fastify and ECS formatter write them.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { ecsFormat } from '@elastic/ecs-pino-format'
import Fastify, { LogController } from 'fastify'
import pino from 'pino'
import pinoHttp from 'pino-http'
import { splittime } from 'splittime'
import { describe, expect, test } from 'vitest'
import { countsOf, reportJson, tail } from '../../../tools/logs/logs.js'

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
