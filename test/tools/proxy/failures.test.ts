import { once } from 'node:events'
import { createServer } from 'node:https'
import { buffer, text } from 'node:stream/consumers'
import { generate } from 'selfsigned'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../support/processes.js'
import { closing, saved, startProxy, startUpstream } from './rig.js'

let upstream
let proxy
let hasty
beforeAll(async () => {
  upstream = await startUpstream()
  ;[proxy, hasty] = await Promise.all([startProxy(upstream.url), startProxy(upstream.url, ['--timeout', '400ms'])])
})
afterAll(async () => {
  const ends = await Promise.all([proxy.stop(), hasty.stop()])
  await upstream.stop()
  expect(ends.map(end => end.code)).toEqual([0, 0])
})

/** A request that has reached the upstream, from both ends. */
async function inFlight(through, options = {}) {
  const next = upstream.next()
  const client = through.open('/held', options)
  if (options.method === 'POST') client.request.write('start')
  else client.request.end()
  return { client, ...(await next) }
}

describe('an upstream that fails', () => {
  test('gives 502 while it is down, with no secret in sight, and is used again once it is up', async () => {
    const port = await freePort()
    const alone = await startProxy(`http://user:hunter%402@127.0.0.1:${port}`)
    onTestFinished(() => alone.stop())
    for (const body of [undefined, Buffer.alloc(1 << 20)]) {
      const headers = { connection: 'keep-alive' }
      const sent = await alone.send('/a?token=swordfish', { method: body ? 'POST' : 'GET', body, headers })
      expect(sent.json()).toEqual({ statusCode: 502, error: 'Bad Gateway', message: 'The upstream did not answer' })
      expect(await sent.record()).toMatchObject({ status: 502, outcome: 'sent', err: { code: 'ECONNREFUSED' } })
    }
    const risen = await startUpstream({ port })
    onTestFinished(() => risen.stop())
    expect((await alone.send('/a')).json().headers.authorization).toBe(`Basic ${btoa('user:hunter@2')}`)
    expect(await alone.metrics()).toMatch(/_count\{.*error_type="502".*\} 1/)
    expect(JSON.stringify(alone.output)).not.toMatch(/hunter|swordfish/)
  })

  test.each([
    ['hangs up', '', 'UND_ERR_SOCKET'],
    ['does not speak HTTP', 'SSH-2.0-OpenSSH\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['has a status beyond 599', 'HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['has a control character in a header', 'HTTP/1.1 200 OK\r\nX-A: \x7f\x01\r\n\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['has another coding', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n', 'SPLITTIME_BAD_RESPONSE'],
    ['switches protocols unasked', 'HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n', 'UND_ERR_SOCKET'],
  ])('gives 502 if it %s, and is asked only once', async (_, bytes, code) => {
    await proxy.send('/leaves-a-connection-to-reuse')
    upstream.seen.length = 0
    const { client, request } = await inFlight(proxy)
    request.socket.end(bytes)
    expect((await client.head).statusCode).toBe(502)
    expect(await client.record()).toMatchObject({ status: 502, err: { code } })
    expect(upstream.seen).toEqual(['/held'])
  })

  test('has its own 503 passed on, not retried', async () => {
    const { client, response } = await inFlight(proxy)
    response.writeHead(503, { 'retry-after': '1' }).end('busy')
    expect(await text(await client.head)).toBe('busy')
    expect(await client.record()).not.toHaveProperty('err')
  })

  test.each([
    ['part of a chunked body', {}, 'part'],
    ['part of a body of known length', { 'content-length': 100 }, 'part'],
    ['its head', { 'content-length': 100 }, ''],
  ])('is recorded as failed if it breaks after %s, and the client can tell', async (_, headers, part) => {
    const { client, response } = await inFlight(proxy)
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

describe('--timeout', () => {
  /** Resolves once the proxy's own clock has run through a timeout. */
  async function timeoutPasses() {
    const { client, response } = await inFlight(hasty)
    expect((await client.head).statusCode).toBe(504)
    await closing(response)
    return client.record()
  }

  test('gives 504 and cancels the request', async () => {
    const record = await timeoutPasses()
    expect(record).toMatchObject({ status: 504, err: { code: 'SPLITTIME_UPSTREAM_TIMEOUT' } })
    expect(record.completedMs).toBeGreaterThan(390)
  })

  test('gives 504 when the upstream stops reading an upload', async () => {
    const { client } = await inFlight(hasty, { method: 'POST', headers: { connection: 'keep-alive' } })
    client.request.end(Buffer.alloc(64 << 20))
    expect((await client.head).statusCode).toBe(504)
  })

  test('fails a download that stalls', async () => {
    const { client, response } = await inFlight(hasty)
    response.writeHead(200, { 'content-length': 100 }).write('part')
    expect(await client.record()).toMatchObject({ outcome: 'failed', err: { code: 'SPLITTIME_UPSTREAM_TIMEOUT' } })
    await closing(response)
  })

  test('spares a quiet event stream, a slow uploader and a slow reader', async () => {
    const events = await inFlight(hasty)
    events.response.writeHead(200, { 'content-type': 'text/event-stream; charset=utf-8' }).flushHeaders()
    const download = await inFlight(hasty)
    download.response.end(Buffer.alloc(64 << 20))
    const upload = await inFlight(hasty, { method: 'POST' })
    upload.request.resume().on('end', () => upload.response.end('stored'))
    await timeoutPasses()
    await timeoutPasses()

    events.response.end('data: 1\n\n')
    upload.client.request.end('rest')
    expect(await text(await events.client.head)).toBe('data: 1\n\n')
    expect(await text(await upload.client.head)).toBe('stored')
    expect((await buffer(await download.client.head)).length).toBe(64 << 20)
    // The head came before the two timeouts, and the last byte after them.
    const { responseMs, completedMs } = await events.client.record()
    expect(completedMs - responseMs).toBeGreaterThan(780)
  })
})

describe('a client that leaves', () => {
  test.each(['while it waits', 'mid-upload', 'mid-download'])('%s cancels the upstream request', async when => {
    const { client, response } = await inFlight(proxy, { method: when === 'mid-upload' ? 'POST' : 'GET' })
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

test('an https upstream must have a trusted certificate for its own name, whatever Host says', async () => {
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }]
  const pems = await generate([{ name: 'commonName', value: 'upstream' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
  })
  const secure = await startUpstream({ server: createServer({ key: pems.private, cert: pems.cert }) })
  const url = `https://127.0.0.1:${secure.port}`
  const [wary, trusting] = await Promise.all([
    startProxy(url),
    startProxy(url, [], { NODE_EXTRA_CA_CERTS: saved('ca.pem', pems.cert) }),
  ])
  onTestFinished(() => Promise.all([wary.stop(), trusting.stop(), secure.stop()]))

  expect(await (await wary.send('/a')).record()).toMatchObject({
    status: 502,
    err: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' },
  })
  const { headers } = (await trusting.send('/a', { headers: { host: 'school.example' } })).json()
  expect(headers).toMatchObject({ host: `127.0.0.1:${secure.port}`, 'x-forwarded-host': 'school.example' })
})
