import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import Module from 'node:module'
import net from 'node:net'
import { text } from 'node:stream/consumers'
import selfsigned from 'selfsigned'
import { Agent, Client, interceptors, Pool, fetch as undiciFetch } from 'undici'
import { describe, expect, onTestFinished, test } from 'vitest'
import WebSocket, { WebSocketServer } from 'ws'
import {
  counts,
  expectEachItsOwn,
  expectEnded,
  expectVerdict,
  explaining,
  owned,
  startUpstream,
  thrice,
  thriceByCallback,
} from './rig.js'

const get = (url, options = {}, client = http) =>
  new Promise((resolve, reject) => client.get(url, options, res => text(res).then(resolve, reject)).on('error', reject))

const destroyed = agent => owned(agent, 'destroy')
const byFetch = (send, dispatcher) => async url => (await send(url, { dispatcher })).text()
const byRequest = dispatcher => async url => {
  const { origin, pathname, search } = new URL(url)
  return (await dispatcher.request({ origin, method: 'GET', path: pathname + search })).body.text()
}
const byAgent = agent => url => get(url, { agent })

/** With one connection each, and what their queue is called. */
const LIMITED = [
  ['an undici Pool', origin => byRequest(destroyed(new Pool(origin, { connections: 1 }))), 'undici pool'],
  ['an undici Client', origin => byRequest(destroyed(new Client(origin))), 'undici pool'],
  ["undici's fetch and Agent", () => byFetch(undiciFetch, destroyed(new Agent({ connections: 1 }))), 'undici pool'],
  ['a kept-alive agent', () => byAgent(destroyed(new http.Agent({ maxSockets: 1, keepAlive: true }))), 'http agent'],
]

describe.each([
  ['fetch', () => byFetch(fetch)],
  ['http.get', () => get],
  ['an agent that closes its sockets', () => byAgent(destroyed(new http.Agent({ maxSockets: 2 })))],
  ['no agent', () => url => get(url, { createConnection: ({ host, port }) => net.connect(port, host) })],
  ...LIMITED,
])('%s', (_, make) => {
  test('a call lasts to the end of its body or its error, and is on its own request', async () => {
    const { origin, host } = await startUpstream()
    const send = make(origin)
    const { request, texts } = await explaining()

    await expectEachItsOwn(
      request,
      thrice(word => send(`${origin}/${word}/42?key=hush`)),
      word => `GET ${host}/${word}/:id`,
    )
    const slow = await expectEnded(request, async () => expect(await send(`${origin}/slow?30`)).toBe('startend'))
    expect(slow.calls[0]).toMatchObject({ kind: 'http', name: `GET ${host}/slow` })
    expect(slow.calls[0].ms).toBeGreaterThan(25)
    await expectEnded(request, () => expect(send(`${origin}/reset`)).rejects.toThrow())
    await expectEnded(request, () => expect(send(`${origin}/cut?5`)).rejects.toThrow())
    expect(texts.join()).not.toContain('hush')
  })
})

test.each(LIMITED)('the wait behind %s is `pool`', async (_, make, pool) => {
  const { origin, host, server } = await startUpstream()
  const send = make(origin)
  const { request } = await explaining()
  const behind = async () => {
    const holder = request(() => send(`${origin}/slow?200`))
    await once(server, 'request')
    return (await Promise.all([request(() => send(`${origin}/quick`)), holder]))[0]
  }
  const record = await expectVerdict(behind, {
    cause: 'pool',
    causeDetail: expect.stringMatching(`^${pool} ${host}(,|$)`),
  })
  expect(record.causeMs).toBeGreaterThan(60)
  await expectVerdict(() => request(() => send(`${origin}/slow?60`)), {
    cause: 'call',
    causeDetail: `GET ${host}/slow`,
  })
})

test('callbacks on a shared socket stay with their own request', async () => {
  const { origin, host } = await startUpstream()
  const { request } = await explaining()
  const agent = destroyed(new http.Agent({ maxSockets: 1, keepAlive: true }))
  const send = (word, next) => http.get(`${origin}/${word}`, { agent }, res => res.resume().on('end', next))
  await expectEachItsOwn(request, thriceByCallback(send), word => `GET ${host}/${word}`)
})

test('one object of options may serve many requests', async () => {
  const { origin, host } = await startUpstream()
  const { request } = await explaining()
  const pool = destroyed(new Pool(origin, { connections: 2 }))
  const options = { method: 'GET', path: '/same' }
  await expectEachItsOwn(
    request,
    thrice(async () => (await pool.request(options)).body.dump()),
    () => `GET ${host}/same`,
  )
})

test("a redirect by undici's interceptor is not put on the request that opened the socket", async () => {
  const { origin, host } = await startUpstream()
  const { request } = await explaining()
  const send = byRequest(
    destroyed(new Agent({ connections: 2 })).compose(interceptors.redirect({ maxRedirections: 1 })),
  )
  await expectEachItsOwn(
    request,
    thrice(word => send(`${origin}/redirect/${word}`)),
    word => `GET ${host}/redirect/${word}`,
  )
})

test('https is seen, without its credentials', async () => {
  const { private: key, cert } = await selfsigned.generate([{ name: 'commonName', value: 'localhost' }])
  const { host } = await startUpstream(handler => https.createServer({ key, cert }, handler))
  const { request } = await explaining()
  const record = await request(() => get(`https://ann:hush@${host}/a`, { rejectUnauthorized: false }, https))
  expect(counts(record)).toEqual({ [`GET ${host}/a`]: 1 })
})

test('a body that nobody reads ends the call, and stays unread', async () => {
  const { origin, server } = await startUpstream()
  server.removeAllListeners('request').on('request', (_, res) => res.end('whole'))
  const { request } = await explaining()
  let response
  await expectEnded(request, async () => {
    ;[response] = await once(http.get(origin), 'response')
  })
  expect(response.readableFlowing).toBe(null)
  expect(await text(response)).toBe('whole')
})

test('a response with no listener is still discarded, and an error with none is still thrown', async () => {
  const { origin } = await startUpstream()
  const { request } = await explaining()
  await expectEnded(request, async () => {
    const outgoing = http.get(origin)
    await once(outgoing, 'close')
    expect(() => outgoing.emit('error', new Error('unheard'))).toThrow('unheard')
  })
})

test('a WebSocket is a call only until it is open', async () => {
  const { host, server } = await startUpstream()
  new WebSocketServer({ server }).on('connection', socket => onTestFinished(() => socket.terminate()))
  const { request } = await explaining()
  await expectEnded(request, () => once(new WebSocket(`ws://${host}`), 'open'))
})

test('closing the app puts back all that was wrapped', async () => {
  const methods = () => [http.Agent.prototype.addRequest, Module.prototype.load, Client.prototype.dispatch]
  const before = methods()
  const { app, request } = await explaining()
  await request(() => {})
  expect(methods().filter(method => before.includes(method))).toEqual([])
  expect(methods().map(method => method.name)).toEqual(before.map(method => method.name))
  await app.close()
  expect(methods()).toEqual(before)
})
