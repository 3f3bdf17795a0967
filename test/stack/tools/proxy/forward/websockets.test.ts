import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { closing, fixture, handshake, startProxy, startUpstream } from '../../../../tools/proxy/rig.js'

let upstream
let proxy
const server = new WebSocketServer({ noServer: true, perMessageDeflate: true, handleProtocols: () => 'second' })
server.on('headers', headers => headers.push('Set-Cookie: a=1', 'Set-Cookie: b=2'))

beforeAll(async () => {
  upstream = await startUpstream()
  proxy = await startProxy(upstream.url, ['--route', '/room/{id}', '--interceptors', fixture('guards.js')])
})
afterAll(async () => {
  expect((await proxy.stop()).code).toBe(0)
  await upstream.stop()
})

async function joined(through, path = '/room/1') {
  const client = new WebSocket(`ws://127.0.0.1:${through.port}${path}`, ['first', 'second'])
  const opened = Promise.all([once(client, 'upgrade'), once(client, 'open')])
  const [request, socket, early] = await once(upstream.server, 'upgrade')
  const peer = await new Promise(resolve => server.handleUpgrade(request, socket, early, resolve))
  const [[response]] = await opened
  return { client, peer, request, response }
}

test('the two ends negotiate, talk and close as if nothing were between them', async () => {
  const { client, peer, request, response } = await joined(proxy, '/room/1?a=%20+b')
  const id = response.headers['x-request-id']
  expect(request).toMatchObject({
    url: '/room/1?a=%20+b',
    headers: { 'x-request-id': id, 'x-forwarded-for': '127.0.0.1' },
  })
  expect([client.protocol, client.extensions]).toEqual(['second', 'permessage-deflate'])
  expect(response.headers['set-cookie']).toEqual(['a=1', 'b=2'])
  const record = { route: '/room/:id', status: 101, outcome: 'upgraded', responseMs: expect.any(Number) }
  expect(await proxy.record(id)).toMatchObject(record)

  peer.on('message', (data, binary) => peer.send(data, { binary }))
  for (const message of ['Zoë', randomBytes(2 << 20)]) {
    client.send(message)
    const [data, binary] = await once(client, 'message')
    expect([data.equals(Buffer.from(message)), binary]).toEqual([true, typeof message !== 'string'])
  }
  peer.close(4001, 'bye')
  expect((await once(client, 'close')).join()).toBe('4001,bye')
})

test.each([
  ['client', 'peer'],
  ['peer', 'client'],
])('when the %s vanishes, the %s hears of it', async (one, other) => {
  const ends = await joined(proxy)
  ends[one].terminate()
  expect((await once(ends[other], 'close'))[0]).toBe(1006)
})

test('bytes that come with either half of the handshake are kept', async () => {
  const { closed } = proxy.raw(`${handshake('/room/1', 'ws-early')}from the client`)
  const [, socket, early] = await once(upstream.server, 'upgrade')
  expect(early).toHaveLength(0)
  socket.write('HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nfrom the upstream')
  expect(`${await once(socket, 'data')}`).toBe('from the client')
  socket.end()
  expect(await closed).toMatch(/^HTTP\/1.1 101 .*\r\n\r\nfrom the upstream$/s)
})

test("the upstream's refusal reaches the client whole, and opens no tunnel", async () => {
  const { closed } = proxy.raw(`${handshake('/room/1', 'ws-refused')}GET /admin HTTP/1.1\r\nHost: a\r\n\r\n`)
  const [, socket] = await once(upstream.server, 'upgrade')
  const page = 'x'.repeat(4 << 20)
  socket.end(`HTTP/1.1 401 No\r\nWWW-Authenticate: Basic\r\nContent-Length: ${page.length}\r\n\r\n${page}`)
  const [head, body] = (await closed).split('\r\n\r\n')
  expect(head).toMatch(/^HTTP\/1.1 401 .*www-authenticate: Basic/is)
  expect(body.length).toBe(page.length)
  expect(await proxy.record('ws-refused')).toMatchObject({ status: 401, outcome: 'sent' })
  expect(upstream.seen).toEqual([])
})

test('a switch to another protocol is a 502', async () => {
  const { closed } = proxy.raw(handshake('/room/1', 'ws-other'))
  const [, socket] = await once(upstream.server, 'upgrade')
  socket.write('HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n')
  expect(await closed).toMatch(/^HTTP\/1.1 502 /)
})

test.each([
  ['/admin/live', 403],
  ['/room/..;/admin/live', 400],
])('a handshake for %s meets the guards', async (path, status) => {
  expect(await proxy.raw(handshake(path, `ws-${status}`)).closed).toContain(`HTTP/1.1 ${status} `)
  expect(await proxy.record(`ws-${status}`)).toMatchObject({ status, outcome: 'sent' })
})

test('a client that leaves during the handshake cancels it', async () => {
  const client = proxy.raw(handshake('/room/1', 'ws-left'))
  const [, socket] = await once(upstream.server, 'upgrade')
  client.socket.destroy()
  await once(socket.resume(), 'end')
  expect((await proxy.record('ws-left')).outcome).toBe('aborted')
})

test('a handshake that is pipelined behind a request ends its own connection only', async () => {
  await closing(proxy.raw(`GET /a HTTP/1.1\r\nHost: a\r\n\r\n${handshake('/room/1', 'ws-behind')}`).socket)
  expect((await proxy.send('/a')).status).toBe(200)
})

// Last, since it stops the proxy.
test('open sockets are closed when the proxy stops', async () => {
  const { client, peer } = await joined(proxy)
  const [{ code }] = await Promise.all([proxy.stop(), once(client, 'close'), once(peer, 'close')])
  expect(code).toBe(0)
})
