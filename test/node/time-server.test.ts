import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import { pino } from 'pino'
import { splittime } from 'splittime'
import { timeServer } from 'splittime/node'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { capture, gate, REQUESTS, samples, total } from '../support/app.js'
import { freePort } from '../support/processes.js'
import { connect, getRequest, PROTOCOLS, rawGet, rawSocket } from '../support/wire.js'
import { close, createServer, EXPRESSES, listen, ok, serve } from './rig.js'

const refusal = text => ({ code: 'SPLITTIME_BAD_OPTION', message: expect.stringContaining(text) })
const silent = () => ({ logger: pino({}, capture().stream), processMetrics: false })

describe('start-up', () => {
  test.each([
    [{ fastifyLines: false }, 'Fastify plugin alone'],
    [{ interceptors() {} }, 'Fastify plugin alone'],
    [{ slowms: 1 }, 'slowms is not an option'],
    [{ templates: '/a' }, 'templates must be a list'],
    [null, 'must be an object'],
  ])('%o is refused', async (options, text) => {
    await expect(timeServer(http.createServer(), options)).rejects.toMatchObject(refusal(text))
  })

  test('an app is no server', async () => {
    await expect(timeServer(EXPRESSES[1].create())).rejects.toMatchObject(refusal('http.createServer(app)'))
  })

  test('a second call is refused', async () => {
    const server = http.createServer(ok)
    const first = serve(server)
    await expect(timeServer(server)).rejects.toMatchObject(refusal('already timed'))
    const { ask, records } = await first
    await expect(timeServer(server)).rejects.toMatchObject(refusal('already timed'))
    await ask('/')
    expect(records).toHaveLength(1)
  })

  test.each(['before', 'after'])('with the Fastify plugin %s it, a request still has one record', async order => {
    const [app, log] = [Fastify(), capture()]
    const timing = { logger: pino({}, log.stream), processMetrics: false }
    const steps = [
      () => app.register(splittime, { timing }),
      () =>
        order === 'before'
          ? expect(timeServer(app.server, timing)).rejects.toThrow(/already timed/)
          : timeServer(app.server, timing),
    ]
    for (const step of order === 'before' ? steps : steps.toReversed()) await step()
    app.get('/', () => 'ok')
    await fetch(await app.listen({ port: 0, host: '127.0.0.1' }))
    await app.close()
    expect(log.records).toMatchObject([{ status: 200, route: '/' }])
  })

  test('a call that failed leaves the server as it was', async () => {
    const { port } = await serve(ok)
    const server = http.createServer(ok)
    await expect(timeServer(server, { ...silent(), metricsPort: port })).rejects.toMatchObject(refusal('EADDRINUSE'))
    expect(await (await serve(server)).ask('/')).toMatchObject({ status: 200 })
  })

  test('a server that already listens, with listeners that come and go', async () => {
    const server = http.createServer(ok)
    await listen(server)
    const { ask } = await serve(server)
    server.removeAllListeners('request').prependListener('request', (req, res) => res.end(req.id))
    const { reqId, seen } = await ask('/')
    expect(seen.body).toBe(reqId)
  })
})

test.each(PROTOCOLS)(
  '/metrics is answered before the app, with exemplars, and is not timed, over %s',
  async protocol => {
    const { ask, client, records } = await serve((_req, res) => res.writeHead(401).end(), {}, protocol)
    const { reqId } = await ask('/metrics', { method: 'POST' })
    await client.request('/metrics', { method: 'HEAD' }).over
    const { status, body } = await client.request('/metrics?a', { headers: { accept: 'application/openmetrics-text' } })
      .over
    expect([status, total(body, REQUESTS), records.length]).toEqual([200, 1, 1])
    expect(samples(body).some(({ exemplar }) => exemplar?.includes(reqId))).toBe(true)
    expect((await ask('/metrics/more')).status).toBe(401)
  },
)

test("the options' functions get Node's request, and a route from them keeps its secrets out of all lines", async () => {
  const { ask, texts, lines, metric } = await serve((req, res) => ok(Object.assign(req, { user: 'ann' }), res), {
    lines: 'all',
    route: () => '/reset/:token',
    fields: req => ({ user: req.user, isNode: req instanceof http.IncomingMessage }),
    labels: { user: req => req.user },
  })
  expect(await ask('/reset/sesame')).toMatchObject({ path: '/reset/[Redacted]', user: 'ann', isNode: true })
  expect(lines.map(line => line.path)).toEqual(['[Redacted]', '[Redacted]', '/reset/[Redacted]'])
  expect(texts.join('')).not.toContain('sesame')
  expect(await metric(REQUESTS, { http_route: '/reset/:token', user: 'ann' })).toBe(1)
})

describe('events', () => {
  test('HTTP/1 on an HTTP/2 server', async () => {
    const { port, records, record } = await serve(await createServer('HTTP/2 over TLS', ok), {}, 'HTTP/2 over TLS')
    await connect('TLS', port).request('/one').over
    expect([await record(), records.length]).toMatchObject([{ path: '/one', status: 200, outcome: 'sent' }, 1])
  })

  test.each(['HTTP/1.1', 'HTTP/2'])('checkContinue that is passed on or refused, over %s', async protocol => {
    const { server, ask, records } = await serve(ok, {}, protocol)
    const headers = { expect: '100-continue' }
    expect((await ask('/unheard', { headers })).status).toBe(200)
    server.on('checkContinue', (req, res) =>
      req.url === '/no' ? res.writeHead(413).end() : server.emit('request', req, res),
    )
    expect((await ask('/no', { headers })).status).toBe(413)
    expect((await ask('/yes', { headers })).status).toBe(200)
    expect((await ask('/odd', { headers: { expect: 'more' } })).status).toBe(417)
    expect(records).toHaveLength(4)
  })

  test('a WebSocket is recorded at its handshake, accepted or not, and so is a tunnel', async () => {
    const { server, port, record } = await serve(ok)
    const sockets = new WebSocketServer({ server, verifyClient: ({ req }) => req.url === '/yes' })
    sockets.on('connection', (socket, req) => socket.send(req.id))
    const socket = new WebSocket(`ws://127.0.0.1:${port}/yes`)
    const [id] = await once(socket, 'message')
    expect(await record(1)).toMatchObject({ reqId: String(id), status: 101, outcome: 'upgraded' })
    socket.terminate()
    await once(new WebSocket(`ws://127.0.0.1:${port}/no`), 'error')
    expect(await record(2)).toMatchObject({ status: 401, outcome: 'sent' })

    server.on('connect', (_req, tunnel) => tunnel.end('HTTP/1.1 200 OK\r\n\r\n'))
    ;(await rawSocket(port)).socket.write('CONNECT localhost:1 HTTP/1.1\r\nHost: localhost\r\n\r\n')
    expect(await record(3)).toMatchObject({ method: 'CONNECT', status: 200, outcome: 'upgraded' })
  })

  test('what Node refuses by itself is answered as before, and counted', async () => {
    const untimed = http.createServer(req => req.resume())
    onTestFinished(() => close(untimed))
    const { port, record, metric } = await serve(req => req.resume())
    const answer = async (to, bytes) => {
      const { socket, received } = await rawSocket(to)
      socket.write(bytes)
      return (await received).replace(/^(date|x-request-id): .*\r\n/gim, '')
    }
    const badChunk = 'POST /chunk HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n'
    for (const bytes of [
      'nonsense\r\n\r\n',
      getRequest('/', `a: ${'a'.repeat(20_000)}\r\n`),
      'GET /hostless HTTP/1.1\r\n\r\n',
      badChunk,
    ]) {
      expect(await answer(port, bytes)).toBe(await answer(await listen(untimed), bytes))
    }
    expect(await record(1)).toMatchObject({ path: '/hostless', status: 400 })
    expect(await record(2)).toMatchObject({ path: '/chunk', status: 400, outcome: 'sent' })
    expect(await metric('splittime_client_errors_total')).toBe(2)
  })

  test('an HTTP/2 server that takes bare streams', async () => {
    const reached = gate()
    const handlers = {
      '/text': stream => stream.end('ok'),
      '/closed': stream => stream.end('ok').close(),
      '/empty': stream => stream.respond({ ':status': 204, 'X-Request-Id': 'mine' }),
      '/file': stream => stream.respondWithFile(fileURLToPath(import.meta.url)),
      '/broken': stream => stream.destroy(new Error('boom')),
      '/left': reached.open,
      '/large': stream => stream.end(Buffer.alloc(8_000_000)),
    }
    const server = http2
      .createServer()
      .on('stream', (stream, headers) => handlers[headers[':path']](stream.on('error', () => {})))
    const { ask, client, record, metric } = await serve(server, {}, 'HTTP/2')
    for (const path of ['/text', '/closed', '/empty', '/file']) {
      const { seen, reqId, ...rest } = await ask(path)
      expect(rest).toMatchObject({ path, outcome: 'sent', status: seen.status })
      expect(seen).toMatchObject({ complete: true, headers: { 'x-request-id': reqId } })
    }
    expect(await ask('/broken')).toMatchObject({ outcome: 'failed', err: { message: 'boom' } })
    await reached.then(client.request('/left').leave)
    expect(await record(6)).toMatchObject({ outcome: 'aborted' })
    const large = client.request('/large', { stall: true })
    await large.firstChunk.then(large.leave)
    expect(await record(7)).toMatchObject({ outcome: 'aborted', status: 200 })
    expect(total((await client.request('/metrics').over).body, REQUESTS)).toBe(7)
    expect(await metric('http_server_active_requests')).toBe(0)
  })
})

describe('closing', () => {
  test('requests that are cut off have their records before the callback', async () => {
    const reached = gate()
    const { server, client, records } = await serve(reached.open)
    client.request('/')
    await reached
    await close(server)
    expect(records).toMatchObject([{ outcome: 'failed' }])
  })

  test('a server that listens again is timed and explained again, and so is its metrics port', async () => {
    const metricsPort = await freePort()
    const { server, record } = await serve(ok, { metricsPort, explain: true, slowMs: 0 })
    await close(server)
    await expect(rawGet(metricsPort, '/healthz')).rejects.toMatchObject({ code: 'ECONNREFUSED' })
    const port = await listen(server)
    await expect.poll(() => rawGet(metricsPort, '/healthz'), { timeout: 30_000 }).toContain('200 OK')
    await rawGet(port, '/metrics')
    expect(await record()).toMatchObject({ path: '/metrics', cause: expect.any(String) })
  })
})
