import { once } from 'node:events'
import { buffer, text } from 'node:stream/consumers'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { closing, startProxy, startUpstream } from '../rig.js'

let upstream
let proxy
beforeAll(async () => {
  upstream = await startUpstream()
  proxy = await startProxy(upstream.url)
})
afterAll(async () => {
  const { code } = await proxy.stop()
  await upstream.stop()
  expect(code).toBe(0)
})

describe('an upstream that fails', () => {
  test.each([
    ['hangs up within its head', 'HTTP/1.1 2', 'UND_ERR_SOCKET'],
    ['does not speak HTTP', 'SSH-2.0-OpenSSH\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['has a control character in a header', 'HTTP/1.1 200 OK\r\nX-A: \x7f\x01\r\n\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['has another coding', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['switches protocols unasked', 'HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n', 'UND_ERR_SOCKET'],
  ])('gives 502 if it %s, and is asked only once', async (_, bytes, code) => {
    await proxy.send('/leaves-a-connection-to-reuse')
    upstream.seen.length = 0
    const { client, request } = await upstream.inFlight(proxy)
    request.socket.end(bytes)
    expect((await client.head).statusCode).toBe(502)
    expect(await client.record()).toMatchObject({ status: 502, err: { code } })
    expect(upstream.seen).toEqual(['/held'])
  })

  test('has its own 503 passed on, not retried', async () => {
    const { client, response } = await upstream.inFlight(proxy)
    response.writeHead(503, { 'retry-after': '1' }).end('busy')
    expect(await text(await client.head)).toBe('busy')
    expect(await client.record()).not.toHaveProperty('err')
  })

  test.each([
    ['part of a chunked body', {}, 'part'],
    ['part of a body of known length', { 'content-length': 100 }, 'part'],
    ['its head', { 'content-length': 100 }, ''],
  ])('is recorded as failed if it breaks after %s, and the client can tell', async (_, headers, part) => {
    const { client, response } = await upstream.inFlight(proxy)
    response.writeHead(200, headers).flushHeaders()
    response.write(part)
    const received = await client.head
    response.destroy()
    await expect(buffer(received)).rejects.toThrow('aborted')
    const err = { message: expect.stringContaining('The upstream broke off') }
    expect(await client.record()).toMatchObject({ status: 200, outcome: 'failed', err })
    expect((await proxy.send('/a')).status).toBe(200)
  })
})

describe('a connection that the upstream closes as it is used again', () => {
  const hangUp = ({ request }) => request.socket.end()

  /** Sends a request over a connection that has served another. Each arrival of it gets one of the `fates`. */
  async function reusing(fates, options) {
    // The pool has only this request's connection then, and a long time to keep it.
    await Promise.all([...upstream.sockets].map(socket => closing(socket.end())))
    const first = await upstream.inFlight(proxy)
    first.response.setHeader('keep-alive', 'timeout=60').end()
    await first.client.record()
    upstream.seen.length = 0
    const sockets = fates.map(async fate => {
      const arrival = await upstream.next()
      const { socket } = arrival.request
      fate(arrival)
      return socket
    })
    const sent = await proxy.send('/again', options)
    return { ...sent, sockets: await Promise.all(sockets), asked: upstream.seen.length }
  }

  test.each([
    ['GET', hangUp],
    ['HEAD', hangUp],
    ['DELETE', hangUp],
    ['GET', ({ request }) => request.socket.resetAndDestroy()],
  ])('costs a %s nothing: it goes once more on a new one, and has one record', async (method, fate) => {
    const sent = await reusing([fate, ({ response }) => response.end()], { method })
    expect([sent.status, sent.asked]).toEqual([200, 2])
    expect(sent.sockets[1]).not.toBe(sent.sockets[0])
    expect(await sent.record()).not.toHaveProperty('err')
    expect(proxy.output.stdout.split(`"${sent.id}"`)).toHaveLength(2)
  })

  test.each([
    ['is not idempotent', { method: 'POST' }],
    ['has a body', { method: 'PUT', body: 'a' }],
  ])('gives 502 for a request that %s', async (_, options) => {
    const sent = await reusing([hangUp], options)
    expect(await sent.record()).toMatchObject({ status: 502, err: { code: 'UND_ERR_SOCKET' } })
    expect(sent.asked).toBe(1)
  })

  test('gives 502 if the new one closes too, and a new one is never tried twice', async () => {
    expect(await reusing([hangUp, hangUp])).toMatchObject({ status: 502, asked: 2 })
    const { client, request } = await upstream.inFlight(proxy)
    request.socket.end()
    expect(await client.record()).toMatchObject({ status: 502, err: { code: 'UND_ERR_SOCKET' } })
    expect(upstream.seen).toEqual(['/again', '/again', '/held'])
  })
})

describe('a client that leaves', () => {
  test.each(['while it waits', 'mid-upload', 'mid-download'])('%s cancels the upstream request', async when => {
    const { client, response } = await upstream.inFlight(proxy, { method: when === 'mid-upload' ? 'POST' : 'GET' })
    if (when === 'mid-download') {
      response.write('part')
      await once(await client.head, 'data')
    }
    client.request.destroy()
    await closing(response)
    const record = await client.record()
    expect([record.outcome, record.err]).toEqual(['aborted', undefined])
  })

  test('cancels each of its pipelined requests', async () => {
    const arrivals = Array.from({ length: 12 }, () => upstream.next())
    const { socket } = proxy.raw('GET /held HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(12))
    const held = await Promise.all(arrivals)
    socket.destroy()
    await Promise.all(held.map(({ response }) => closing(response)))
    expect(await proxy.metrics()).not.toMatch(/^http_server_active_requests.* [1-9]/m)
    expect(proxy.output.stderr).not.toMatch(/warning/i)
  })
})
