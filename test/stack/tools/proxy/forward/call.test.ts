import { createServer } from 'node:https'
import { buffer, text } from 'node:stream/consumers'
import { generate } from 'selfsigned'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../../../support/processes.js'
import { closing, handshake, saved, startProxy, startUpstream } from '../../../../tools/proxy/rig.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

test('an upstream gives 502 while it is down, with no secret in sight, and is used again once it is up', async () => {
  const port = await freePort()
  const alone = await startProxy(`http://user:hunter%402@127.0.0.1:${port}`)
  onTestFinished(() => alone.stop())
  for (const body of [undefined, Buffer.alloc(1 << 20)]) {
    const headers = { connection: 'keep-alive' }
    const sent = await alone.send('/a?token=swordfish', { method: body ? 'POST' : 'GET', body, headers })
    expect(sent.json()).toEqual({ statusCode: 502, error: 'Bad Gateway', message: 'The upstream did not answer' })
    expect(await sent.record()).toMatchObject({
      status: 502,
      outcome: 'sent',
      err: { code: 'ECONNREFUSED', cause: { code: 'ECONNREFUSED' } },
    })
  }
  const risen = await startUpstream({ port })
  onTestFinished(() => risen.stop())
  expect((await alone.send('/a')).json().headers.authorization).toBe(`Basic ${btoa('user:hunter@2')}`)
  expect(await alone.metrics()).toMatch(/_count\{.*error_type="502".*\} 1/)
  expect(JSON.stringify(alone.output)).not.toMatch(/hunter|swordfish/)
})

describe('--timeout', () => {
  let hasty
  beforeAll(async () => {
    hasty = await startProxy(upstream.url, ['--timeout', '400ms'])
  })
  afterAll(async () => expect((await hasty.stop()).code).toBe(0))

  /** Resolves once the proxy's own clock has run through a timeout. */
  async function timeoutPasses() {
    const { client, response } = await upstream.inFlight(hasty)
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
    const { client } = await upstream.inFlight(hasty, { method: 'POST', headers: { connection: 'keep-alive' } })
    client.request.end(Buffer.alloc(64 << 20))
    expect((await client.head).statusCode).toBe(504)
  })

  test('fails a download that stalls', async () => {
    const { client, response } = await upstream.inFlight(hasty)
    response.writeHead(200, { 'content-length': 100 }).write('part')
    expect(await client.record()).toMatchObject({ outcome: 'failed', err: { code: 'SPLITTIME_UPSTREAM_TIMEOUT' } })
    await closing(response)
  })

  test('spares a quiet event stream, a slow uploader and a slow reader', async () => {
    const events = await upstream.inFlight(hasty)
    events.response.writeHead(200, { 'content-type': 'text/event-stream; charset=utf-8' }).flushHeaders()
    const download = await upstream.inFlight(hasty)
    download.response.end(Buffer.alloc(64 << 20))
    const upload = await upstream.inFlight(hasty, { method: 'POST' })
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

test('a WebSocket to an upstream that is down is a 502, not a socket that opens and closes', async () => {
  const alone = await startProxy(`http://127.0.0.1:${await freePort()}`)
  onTestFinished(() => alone.stop())
  expect(await alone.raw(handshake('/room/1', 'ws-down')).closed).toMatch(/^HTTP\/1.1 502 /)
  expect((await alone.record('ws-down')).err.code).toBe('ECONNREFUSED')
})
