// An upstream of the test's own, the built proxy in front of it, and clients that send exactly what they are given.
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import http from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { expect } from 'vitest'
import { cli, root, scratch, start } from '../../support/processes.js'

export const fixture = name => join(root, 'test/fixtures/proxy', name)

export function saved(name, content) {
  const path = join(scratch(), name)
  writeFileSync(path, content)
  return path
}

/** Answers with the request as it arrived, the body in Base64. */
export async function echo(request, response) {
  const { method, url, headers } = request
  const body = await buffer(request).catch(() => Buffer.alloc(0))
  response.setHeader('x-method', method).end(JSON.stringify({ method, url, headers, body: body.toString('base64') }))
}

/** It echoes, unless a test has asked for the `next()` request to answer it by hand. */
export async function startUpstream({ server = http.createServer({ maxHeaderSize: 100_000 }), port = 0 } = {}) {
  const waiting = []
  const seen = []
  const sockets = new Set()
  server.on('connection', socket => sockets.add(socket))
  server.on('request', (request, response) => {
    seen.push(request.url)
    if (waiting.length > 0) waiting.shift()({ request, response })
    else echo(request, response)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const bound = server.address().port
  return {
    server,
    seen,
    sockets,
    port: bound,
    url: `http://127.0.0.1:${bound}`,
    next: () => new Promise(resolve => waiting.push(resolve)),
    /** A request through `proxy` that has reached this upstream, from both ends. */
    async inFlight(proxy, options = {}) {
      const arrival = this.next()
      const client = proxy.open('/held', options)
      if (options.method === 'POST') client.request.write('start')
      else client.request.end()
      return { client, ...(await arrival) }
    },
    async stop() {
      for (const socket of sockets) socket.destroy()
      await new Promise(resolve => server.close(resolve))
    },
  }
}

export const FREE_PORTS = ['--port', '0', '--metrics-port', '0']

let ids = 0

export async function startProxy(upstreamUrl, flags = [], env = {}) {
  const args = upstreamUrl === undefined ? flags : ['--upstream', upstreamUrl, ...FREE_PORTS, ...flags]
  const proxy = start(process.execPath, [cli, 'proxy', ...args], { env })
  const [, url, port] = await proxy.until(/listening on (http:\/\/\S+:(\d+)) /)
  const [, metricsUrl] = await proxy.until(/"url":"(http:[^"]+)\/metrics"/)
  const record = async id => JSON.parse((await proxy.until(new RegExp(`^.*"reqId":"${id}".*"completed"}$`, 'm')))[0])

  /** Starts a request and leaves it open. `head` resolves with the response, and `record()` with its log line. */
  function open(path, { method = 'GET', headers = {}, agent = false } = {}) {
    const id = `test-${++ids}`
    const options = { host: '127.0.0.1', port, path, method, agent, maxHeaderSize: 100_000 }
    const request = http.request({ ...options, headers: { 'x-request-id': id, ...headers } })
    const head = once(request, 'response').then(([response]) => response.on('error', () => {}))
    head.catch(() => {})
    return { id, request: request.on('error', () => {}), head, record: () => record(id) }
  }

  async function send(path, { body, ...options } = {}) {
    const call = open(path, options)
    call.request.end(body)
    const response = await call.head
    const bytes = await buffer(response)
    const { statusCode: status, headers } = response
    return { ...call, response, status, headers, bytes, text: bytes.toString(), json: () => JSON.parse(`${bytes}`) }
  }

  /** Writes bytes to a new connection. `closed` resolves with all that came back. */
  function raw(text) {
    const socket = connect(Number(port), '127.0.0.1').on('error', () => {})
    const chunks = []
    socket.on('data', chunk => chunks.push(chunk)).write(text, 'latin1')
    const closed = new Promise(resolve => socket.on('close', () => resolve(Buffer.concat(chunks).toString('latin1'))))
    return { socket, closed }
  }

  const metrics = async () => (await fetch(`${metricsUrl}/metrics`)).text()
  return { ...proxy, url, port: Number(port), metricsUrl, metrics, record, open, send, raw }
}

/** Each path must be forwarded, and recorded with its label. */
export async function expectLabels(proxy, labels, prefix = '') {
  const recorded = {}
  for (const path of Object.keys(labels)) {
    const sent = await proxy.send(path)
    expect(sent.json().url).toBe(prefix + path)
    recorded[path] = (await sent.record()).route
  }
  expect(recorded).toStrictEqual(labels)
}

/** `once` rejects on an `error` event, which a connection that is cut off has before it closes. */
export const closing = stream =>
  new Promise(resolve => (stream.closed ? resolve(undefined) : stream.on('close', resolve)))

/** A client's half of a WebSocket handshake. */
export const handshake = (path, id) =>
  `GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: WebSocket\r\nX-Request-Id: ${id}\r\n` +
  'Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n'
