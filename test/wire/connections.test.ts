// Endings that belong to one protocol, or to the connection as a whole.
import dns from 'node:dns'
import { once } from 'node:events'
import { constants } from 'node:http2'
import { createConnection } from 'node:net'
import { Readable } from 'node:stream'
import websocket from '@fastify/websocket'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { buildApp, gate, REQUESTS } from '../support/app.js'
import { connect, getRequest, rawGet, rawSocket, serverOptions } from '../support/wire.js'

const CLIENT_ERRORS = 'splittime_client_errors_total'

async function service(options = {}) {
  const built = await buildApp(options)
  const reached = gate()
  built.app.get('/ok', () => 'ok')
  built.app.get('/hang', () => reached.open() ?? gate())
  built.app.get('/big', (_request, reply) => void reply.raw.end(Buffer.alloc(8_000_000)))
  built.app.post('/upload', { onRequest: async () => reached.open() }, () => 'ok')
  await options.routes?.(built.app, reached)
  /** Closes the app, checks the invariant, and returns each record as "path outcome status". */
  const endings = async count => {
    if (count > 0) await built.record(count)
    await built.app.close()
    expect([await built.metric(REQUESTS), await built.metric('http_server_active_requests')]).toEqual([count, 0])
    return built.records.map(({ path, outcome, status = '-' }) => `${path} ${outcome} ${status}`)
  }
  return { ...built, reached, endings, port: await built.listen() }
}

describe('HTTP/1.1', () => {
  test.each(['end', 'resetAndDestroy'])('pipelined requests that are queued when the client does %s', async leave => {
    const routes = (app, reached) => app.get('/last', () => reached.open() ?? 'ready, but behind the others')
    const { port, reached, endings } = await service({
      routes: (app, cue) => routes(app.get('/wait', gate), cue) && undefined,
    })
    const { socket } = await rawSocket(port)
    socket.write(['/ok', '/wait', '/ok', '/last'].map(path => getRequest(path)).join(''))
    await Promise.all([reached, once(socket, 'data')])
    socket[leave]()
    expect(await endings(4)).toEqual(['/ok sent 200', '/wait aborted -', '/ok aborted -', '/last aborted -'])
  })

  test('a client that reads the start of a large reply, half-closes and then leaves has had its status', async () => {
    const routes = app => void app.get('/huge', (_request, reply) => void reply.raw.end(Buffer.alloc(32 * 2 ** 20)))
    const { app, port, endings } = await service({ routes })
    const socket = createConnection({ port, host: '127.0.0.1', allowHalfOpen: true })
    const [serverSide] = await once(app.server, 'connection')
    socket.write(getRequest('/huge') + getRequest('/ok'))
    await once(socket, 'readable')
    socket.end()
    await once(serverSide, 'end')
    socket.destroy()
    expect(await endings(2)).toEqual(['/huge aborted 200', '/ok aborted -'])
  })

  test('a request that is queued behind one that closes the connection', async () => {
    const routes = app => void app.get('/close', (_request, reply) => void reply.header('connection', 'close').send())
    const { port, endings } = await service({ routes })
    ;(await rawSocket(port)).socket.write(getRequest('/close') + getRequest('/ok'))
    expect(await endings(2)).toEqual(['/close sent 200', '/ok failed -'])
  })

  test('503 while closing', async () => {
    const [closing, release] = [gate(), gate()]
    const routes = (app, reached) => {
      app.get('/wait', () => reached.open() ?? release)
      app.addHook('preClose', async () => closing.open())
    }
    const { app, port, reached, endings, records } = await service({
      fastify: { forceCloseConnections: false },
      routes,
    })
    const { socket, received } = await rawSocket(port)
    socket.write(getRequest('/wait'))
    await reached
    app.close()
    await closing
    socket.write(getRequest('/ok'))
    await once(app.server, 'request')
    release.open('done')
    expect(await endings(2)).toEqual(['/wait sent 200', '/ok sent 503'])
    expect(await received).toContain(`x-request-id: ${records[1].reqId}`)
  })

  test.each([
    ['no Host header', 'GET /ok HTTP/1.1\r\n\r\n', '/ok sent 400'],
    ['an unknown expectation', getRequest('/ok', 'Expect: magic\r\n'), '/ok sent 417'],
    [
      'a broken chunk',
      'POST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n',
      '/upload sent 400',
    ],
  ])('what Node refuses is a request, not a client error: %s', async (_name, bytes, ending) => {
    const { port, endings, metric } = await service()
    const { socket } = await rawSocket(port)
    socket.write(bytes)
    const [response] = await once(socket, 'data')
    expect(response).toMatch(new RegExp(`^HTTP/1.1 ${ending.slice(-3)} .*x-request-id`, 's'))
    expect([await endings(1), await metric(CLIENT_ERRORS)]).toEqual([[ending], 0])
  })

  test('an upload that times out is a 408', async () => {
    const { port, endings, records, metric } = await service({
      fastify: { requestTimeout: 200, http: { connectionsCheckingInterval: 20, headersTimeout: 200 } },
    })
    ;(await rawSocket(port)).socket.write(
      'POST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf',
    )
    expect([await endings(1), await metric(CLIENT_ERRORS)]).toEqual([['/upload sent 408'], 0])
    expect(records[0].err.code).toBe('ERR_HTTP_REQUEST_TIMEOUT')
  })

  test('an upload that is cut short is no client error', async () => {
    const { port, endings, metric } = await service()
    ;(await rawSocket(port)).socket.end(
      'POST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf',
    )
    expect([await endings(1), await metric(CLIENT_ERRORS)]).toEqual([['/upload aborted -'], 0])
  })

  test.each([
    ['HTTP/1.1', 'not HTTP\r\n\r\n', 'HPE_INVALID_METHOD'],
    ['HTTP/1.1', getRequest('/', `x: ${'a'.repeat(20_000)}\r\n`), 'HPE_HEADER_OVERFLOW'],
    ['TLS', getRequest('/'), 'ERR_SSL_HTTP_REQUEST'],
    ['HTTP/2', getRequest('/'), 'ERR_HTTP2_ERROR'],
  ])('bytes that are no %s request are counted by code (%#)', async (protocol, bytes, code) => {
    const { port, endings, metric } = await service({ fastify: await serverOptions(protocol) })
    const { socket, received } = await rawSocket(port)
    socket.write(bytes)
    await received
    await vi.waitFor(async () => expect(await metric(CLIENT_ERRORS, { code })).toBe(1))
    expect([await endings(0), await metric(CLIENT_ERRORS)]).toEqual([[], 1])
  })

  test("the server's own timeout, and its shutdown, are failures", async () => {
    const timedOut = await service({ fastify: { connectionTimeout: 200 } })
    await rawGet(timedOut.port, '/hang')
    expect(await timedOut.endings(1)).toEqual(['/hang failed -'])

    const shutDown = await service()
    rawGet(shutDown.port, '/hang')
    await shutDown.reached
    await shutDown.app.close()
    expect(shutDown.records).toMatchObject([{ outcome: 'failed' }])
  })

  test('answers that bypass Fastify keep their headers and gain the ID', async () => {
    const routes = app => {
      app.get(
        '/array',
        (_request, reply) =>
          void reply.hijack().raw.writeHead(200, 'Fine', ['Set-Cookie', 'a', 'Set-Cookie', 'b']).end(),
      )
      app.get(
        '/socket',
        (request, reply) => void reply.hijack() ?? void request.socket.end('HTTP/1.1 418 Teapot\r\n\r\n'),
      )
      app.get('/then-destroy', (request, reply) => void reply.raw.end('all') ?? void request.socket.destroy())
    }
    const { port, endings } = await service({ routes })
    const id = 'x-request-id: 7\r\n'
    expect(await rawGet(port, '/array', id)).toContain(`200 Fine\r\nSet-Cookie: a\r\nSet-Cookie: b\r\n${id}`)
    expect(await rawGet(port, '/socket', id)).toBe(`HTTP/1.1 418 Teapot\r\n${id}\r\n`)
    expect(await rawGet(port, '/then-destroy')).toMatch(/all$/)
    expect(await endings(3)).toEqual(['/array sent 200', '/socket sent 418', '/then-destroy sent 200'])
  })

  test('the further servers that listening on localhost opens are watched too', async () => {
    const lookup = dns.lookup
    const both = ['127.0.0.1', '127.0.0.2'].map(address => ({ address, family: 4 }))
    const spy = vi.spyOn(dns, 'lookup').mockImplementation((host, options, done) => {
      if (host !== 'localhost') return lookup(host, options, done)
      return options.all ? done(null, both) : lookup('127.0.0.1', options, done)
    })
    onTestFinished(() => spy.mockRestore())
    const { app, record } = await buildApp()
    await app.listen({ port: 0 })
    const { address, port } = app.addresses()[0]
    await fetch(`http://${address}:${port}/%zz`)
    expect((await record()).status).toBe(400)
  })
})

describe('a WebSocket', () => {
  const options = {
    before: app => app.register(websocket),
    routes: app => void app.get('/ws', { websocket: true }, socket => socket.on('message', data => socket.send(data))),
    interceptors: [{ preHandle: request => request.query.refuse === undefined }],
  }

  test('is upgraded at the handshake, with its ID', async () => {
    const { port, record, endings } = await service(options)
    const client = new WebSocket(`ws://127.0.0.1:${port}/ws`)
    const [[response]] = await Promise.all([once(client, 'upgrade'), once(client, 'open')])
    expect((await record()).reqId).toBe(response.headers['x-request-id'])
    client.send('echo')
    expect(String((await once(client, 'message'))[0])).toBe('echo')
    client.terminate()
    expect(await endings(1)).toEqual(['/ws upgraded 101'])
  })

  test('that is refused, by a guard or for a bad handshake, has that status', async () => {
    const { port, record, endings } = await service(options)
    await once(new WebSocket(`ws://127.0.0.1:${port}/ws?refuse`), 'error')
    await record()
    ;(await rawSocket(port)).socket.write(getRequest('/ws', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'))
    expect(await endings(2)).toEqual(['/ws sent 403', '/ws sent 400'])
  })

  test('from injectWS works as before', async () => {
    const { app, endings } = await service(options)
    ;(await app.injectWS('/ws')).terminate()
    expect(await endings(1)).toEqual(['/ws upgraded 101'])
  })
})

describe('HTTP/2', () => {
  async function stalled(path, routes) {
    const built = await service({ fastify: { http2: true }, routes })
    // Node keeps a stream that was reset with a write pending, and `close` would wait for it.
    built.app.server.on('session', session => built.until(() => built.records[0]).then(() => session.destroy()))
    const client = connect('HTTP/2', built.port)
    onTestFinished(client.close)
    const exchange = client.request(path, { stall: true })
    await (path === '/big' ? exchange.firstChunk : built.reached)
    return { ...built, client, exchange }
  }

  describe.each([
    ['/hang', '-'],
    ['/big', 200],
  ])('on %s', (path, status) => {
    test.each([
      ['resets the stream with NO_ERROR', ({ exchange }) => exchange.outgoing.close()],
      ['resets the stream with an error', ({ exchange }) => exchange.outgoing.close(constants.NGHTTP2_INTERNAL_ERROR)],
      ['ends the session', ({ client }) => client.session.destroy()],
      ['ends the session with an error', ({ client }) => client.session.destroy(new Error('gone'))],
    ])('a client that %s has left', { timeout: 10_000 }, async (_how, leave) => {
      const built = await stalled(path)
      leave(built)
      await built.record()
      built.client.close()
      expect(await built.endings(1)).toEqual([`${path} aborted ${status}`])
    })
  })

  test.each([
    ['closes the stream', stream => stream.close(constants.NGHTTP2_CANCEL)],
    ['destroys the session', stream => stream.session.destroy()],
  ])('a server that %s has failed', async (_how, breakOff) => {
    const routes = (app, reached) =>
      void app.get('/break', (request, _reply) => reached.open() ?? void breakOff(request.raw.stream))
    const { client, record, endings } = await stalled('/break', routes)
    await record()
    client.close()
    expect(await endings(1)).toEqual(['/break failed -'])
  })

  test('an early answer is sent although the upload goes on', async () => {
    const { port, record } = await service({ fastify: { http2: true }, interceptors: [{ preHandle: () => false }] })
    const client = connect('HTTP/2', port)
    client.request('/upload', { method: 'POST', upload: 'part' })
    expect(await record()).toMatchObject({ outcome: 'sent', status: 403 })
    client.close()
  })
})

test('a handler that ends after its client left is followed by no postHandle', async () => {
  const [release, sent, trace] = [gate(), gate(), []]
  const { port, reached, record } = await service({
    interceptors: [{ postHandle: () => void trace.push('post'), afterCompletion: () => void trace.push('after') }],
    routes: (app, cue) => void app.get('/late', { onSend: async () => sent.open() }, () => cue.open() ?? release),
  })
  const exchange = connect('HTTP/1.1', port).request('/late')
  await reached
  exchange.leave()
  await record()
  release.open('late')
  await sent
  expect(trace).toEqual(['after'])
})

test('under inject, a stream that breaks is a failure', async () => {
  const { app, record } = await buildApp()
  app.get('/', () =>
    Readable.from(
      (async function* () {
        yield 'first'
        await new Promise(setImmediate)
        throw new Error('boom')
      })(),
    ),
  )
  await app.inject('/').catch(() => {})
  expect(await record()).toMatchObject({ outcome: 'failed', status: 200, err: { message: 'boom' } })
})
