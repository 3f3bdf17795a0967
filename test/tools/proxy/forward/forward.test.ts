import { once } from 'node:events'
import { Agent } from 'node:http'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startProxy, startUpstream } from '../rig.js'

let upstream
let proxy
beforeAll(async () => {
  upstream = await startUpstream()
  proxy = await startProxy(upstream.url, ['--route', '/student/{id},/reset/{token}'])
})
afterAll(async () => {
  const { code, stderr } = await proxy.stop()
  await upstream.stop()
  expect(code).toBe(0)
  expect(stderr).not.toMatch(/warning/i)
})

/** One request, which `answer` answers in the upstream's place. */
function answered(answer, options = {}) {
  upstream.next().then(({ response }) => answer(response))
  return proxy.send('/any', options)
}

describe('the request', () => {
  test.each(['application/json', 'text/plain; charset=latin1', 'multipart/form-data; boundary=x', 'nonsense', ''])(
    'is not parsed as "%s"',
    async type => {
      const body = Buffer.from('{ "a":1.0, "__proto__": \xff', 'latin1')
      const arrived = (
        await proxy.send('/student/1', { method: 'POST', headers: { 'content-type': type }, body })
      ).json()
      expect(arrived).toMatchObject({ body: body.toString('base64'), headers: { 'content-type': type } })
    },
  )

  test.each([
    '/a?b=1&b=2&c=%20+%2b&d&=&e=\'"<>&f=%zz?g',
    '/a?',
    '/student/a%2Fb',
    '/student/1;jsessionid=AB.12',
    '/a/../b/./%2e%2e/..;/c',
    '//a//b/',
    '/a\\b/{c}/"d"/^`|',
    '/caf%E9/100%/%41',
    '/..hidden/a../[...slug]',
  ])('keeps the target %s', async target => {
    expect((await proxy.send(target)).json().url).toBe(target)
  })

  test('may have a long parameter and large headers', async () => {
    const cookie = 'c'.repeat(30_000)
    const sent = await proxy.send(`/student/${'7'.repeat(5000)}`, { headers: { cookie } })
    expect(sent.json().headers.cookie).toBe(cookie)
    expect((await sent.record()).route).toBe('/student/:id')
  })

  test('loses its hop-by-hop headers, gains X-Forwarded-*, and keeps the rest', async () => {
    const sent = await proxy.send('/a', {
      headers: {
        host: 'school.example:8443',
        connection: 'X-Hop, x-forwarded-for, x-request-id, host',
        'x-hop': '1',
        'keep-alive': 'timeout=5',
        te: 'trailers',
        'proxy-authorization': 'Basic eDp5',
        'proxy-connection': 'keep-alive',
        authorization: 'Bearer t',
        'x-name': 'Zo\xeb',
      },
    })
    expect(sent.json().headers).toEqual({
      host: 'school.example:8443',
      connection: 'keep-alive',
      authorization: 'Bearer t',
      'x-name': 'Zo\xeb',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': 'school.example:8443',
      'x-forwarded-proto': 'http',
      'x-request-id': sent.headers['x-request-id'],
    })
  })

  test('has one ID, which goes upstream, back to the client and into the record, also when it had to be replaced', async () => {
    const sent = await proxy.send('/a', { headers: { 'x-request-id': 'not valid' } })
    const id = sent.headers['x-request-id']
    expect(id).toMatch(/^[\da-f-]{36}$/)
    expect(sent.json().headers['x-request-id']).toBe(id)
    expect(await proxy.record(id)).toMatchObject({ path: '/a', status: 200, outcome: 'sent' })
  })

  test.each(['/reset/abc', '/reset%2Fabc'])('keeps the secret in %s, which its record does not', async path => {
    const sent = await proxy.send(path)
    expect([sent.json().url, (await sent.record()).path]).toEqual([path, path.replace('abc', '[Redacted]')])
  })

  test('may expect 100-continue', async () => {
    const { request, head } = proxy.open('/a', { method: 'PUT', headers: { expect: '100-continue' } })
    await once(request, 'continue')
    request.end('abc')
    expect(JSON.parse(await text(await head)).body).toBe(btoa('abc'))
  })

  test("may offer h2c, as Java's client does, and goes on as HTTP/1.1", async () => {
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAEAAEAA' }
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    for (const body of ['abc', '', 'def']) {
      const arrived = (await proxy.send('/a', { method: 'POST', headers, body, agent })).json()
      expect(arrived.body).toBe(btoa(body))
      expect(JSON.stringify(arrived.headers)).not.toMatch(/upgrade|http2/i)
    }
    agent.destroy()
  })

  test('may be HTTP/1.0, with no Host', async () => {
    const answer = await proxy.raw('GET /old HTTP/1.0\r\n\r\n').closed
    expect(JSON.parse(answer.split('\r\n\r\n')[1]).headers.host).toBe(`127.0.0.1:${upstream.port}`)
  })

  test('is refused with a transfer coding that would be lost', async () => {
    const sent = await proxy.send('/coded', { method: 'POST', headers: { 'transfer-encoding': 'gzip, chunked' } })
    expect(sent.status).toBe(501)
    expect(upstream.seen).not.toContain('/coded')
  })
})

describe('the response', () => {
  test('keeps repeated cookies, a compressed body and a file name, and loses hop-by-hop headers', async () => {
    const body = gzipSync('hello')
    const disposition = Buffer.from('attachment; filename="Zoë €.txt"').toString('latin1')
    const head = [
      'HTTP/1.1 200 OK',
      'Set-Cookie: a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT',
      'Set-Cookie: b=2',
      'Content-Encoding: gzip',
      `Content-Length: ${body.length}`,
      `Content-Disposition: ${disposition}`,
      'Connection: close, x-hop',
      'X-Hop: 1',
      'Proxy-Authenticate: Basic',
      'X-Request-Id: the-upstreams-own',
      'Date: Wed, 21 Oct 2015 07:28:00 GMT',
    ]
    const sent = await answered(({ socket }) =>
      socket.end(Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`, 'latin1'), body])),
    )
    expect(sent.bytes).toEqual(body)
    expect({ ...sent.headers }).toEqual({
      'set-cookie': ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'],
      'content-encoding': 'gzip',
      'content-length': `${body.length}`,
      'content-disposition': disposition,
      date: 'Wed, 21 Oct 2015 07:28:00 GMT',
      connection: 'close',
      'x-request-id': sent.id,
    })
  })

  test.each(['/login?to=%2F', '../up', 'http://127.0.0.1:1/elsewhere'])('keeps a redirect to %s', async location => {
    const sent = await answered(response => response.writeHead(302, { location }).end())
    expect([sent.status, sent.headers.location]).toEqual([302, location])
  })

  test.each([
    ['HEAD', 200],
    ['GET', 304],
  ])('to %s with status %i keeps the length of the body that it lacks', async (method, status) => {
    const sent = await answered(response => response.writeHead(status, { 'content-length': 42 }).end(), { method })
    expect([sent.status, sent.headers['content-length'], sent.text]).toEqual([status, '42', ''])
    expect(await sent.record()).toMatchObject({ status, outcome: 'sent' })
  })

  test.each([299, 600, 999])('keeps the status %i', async status => {
    const sent = await answered(response => response.writeHead(status).end('odd'))
    expect([sent.status, sent.text]).toEqual([status, 'odd'])
    expect(await sent.record()).toMatchObject({ status, outcome: 'sent' })
    expect(await proxy.metrics()).toContain(`http_response_status_code="${status}"`)
  })

  test('keeps its trailers', async () => {
    const sent = await answered(response => {
      response.writeHead(200, { trailer: 'x-sum' }).addTrailers({ 'x-sum': '7' })
      response.end('body')
    })
    expect([sent.text, sent.response.trailers]).toEqual(['body', { 'x-sum': '7' }])
  })

  test('may follow early hints', async () => {
    const sent = await answered(response => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' })
      response.end('page')
    })
    expect([sent.status, sent.text]).toEqual([200, 'page'])
  })

  test('may come before the upload is over, and the connection stays usable', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    upstream.next().then(({ response }) => response.writeHead(413).end('too large'))
    const { request, head } = proxy.open('/a', { method: 'POST', agent })
    request.write('start')
    const response = await head
    expect([response.statusCode, await text(response)]).toEqual([413, 'too large'])
    request.end(Buffer.alloc(1 << 20))
    await once(request, 'close')
    const after = await proxy.send('/a', { agent })
    expect([after.status, after.request.reusedSocket]).toEqual([200, true])
    agent.destroy()
  })
})

describe('streams', () => {
  test('the head of an event stream, and each event, arrives before the next is written', async () => {
    const next = upstream.next()
    const client = proxy.open('/events')
    client.request.end()
    const { response } = await next
    response.writeHead(200, { 'content-type': 'text/event-stream', 'x-name': 'Zo\xeb' }).write('', 'latin1')
    const events = await client.head
    expect(events.headers['x-name']).toBe('Zo\xeb')
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      response.write(event)
      expect(`${await once(events, 'data')}`).toBe(event)
    }
    response.end()
    expect(await client.record()).toMatchObject({ status: 200, outcome: 'sent' })
  })
})
