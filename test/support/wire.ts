// Clients that can leave at any point, over each protocol.
import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import https from 'node:https'
import net from 'node:net'
import { generate } from 'selfsigned'
import { gate } from './app.js'

let certificate
async function credentials() {
  certificate ??= generate([{ name: 'commonName', value: 'localhost' }], { keyType: 'ec', algorithm: 'sha256' })
  const { private: key, cert } = await certificate
  return { key, cert }
}

export const PROTOCOLS = ['HTTP/1.1', 'TLS', 'HTTP/2', 'HTTP/2 over TLS']

export async function serverOptions(protocol) {
  return {
    ...(protocol.includes('TLS') && { https: await credentials() }),
    ...(protocol.includes('/2') && { http2: true }),
  }
}

/**
 * `request` gives `{ head, firstChunk, over, leave }`. `over` resolves with what the client saw:
 * `{ status, headers, body, complete }`. With `upload`, that text is sent and the request is left open.
 */
export function connect(protocol, port, agent = false) {
  const secure = protocol.includes('TLS')
  const options = { rejectUnauthorized: false }
  const session = protocol.includes('/2')
    ? http2.connect(`http${secure ? 's' : ''}://127.0.0.1:${port}`, options).on('error', () => {})
    : undefined

  function request(path, { method = 'GET', headers = {}, body, upload, stall } = {}) {
    const seen = { status: undefined, headers: {}, body: '', complete: false }
    const [head, firstChunk, over] = [gate(), gate(), gate()]
    const read = (stream, status, responseHeaders) => {
      Object.assign(seen, { status, headers: responseHeaders })
      head.open(seen)
      stream.setEncoding('latin1').on('error', () => {})
      stream.on('data', text => {
        seen.body += text
        if (stall) stream.pause()
        firstChunk.open()
      })
    }
    let outgoing
    if (session) {
      outgoing = session.request({ ':path': path, ':method': method, ...headers })
      outgoing.on('response', received => read(outgoing, received[':status'], received))
      outgoing.on('close', () => over.open({ ...seen, complete: seen.status !== undefined && outgoing.rstCode === 0 }))
    } else {
      outgoing = (secure ? https : http).request({ host: '127.0.0.1', port, path, method, headers, agent, ...options })
      outgoing.on('response', response => {
        read(response, response.statusCode, response.headers)
        response.on('close', () => over.open({ ...seen, complete: response.complete }))
      })
      outgoing.on('close', () => seen.status === undefined && over.open(seen))
    }
    outgoing.on('error', () => {})
    if (upload !== undefined) outgoing.write(upload)
    else if (!outgoing.writableEnded) outgoing.end(body)
    // A bare `close` would end the upload properly first.
    const leave = () => outgoing.destroy(Object.assign(new Error('left'), { name: 'AbortError' }))
    return { head, firstChunk, over, leave, outgoing }
  }
  return { request, session, close: () => session?.destroy() }
}

/** A bare TCP connection. `received` resolves with all that came once it closes. */
export async function rawSocket(port) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {})
  let text = ''
  socket.setEncoding('latin1').on('data', chunk => {
    text += chunk
  })
  const received = new Promise(resolve => socket.on('close', () => resolve(text)))
  await once(socket, 'connect')
  return { socket, received }
}

export const getRequest = (target, headers = '') => `GET ${target} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`

/** Sends a URL without normalising it, which neither `fetch` nor `inject` can do. */
export async function rawGet(port, target, headers = '') {
  const { socket, received } = await rawSocket(port)
  socket.write(getRequest(target, `${headers}Connection: close\r\n`), 'latin1')
  return received
}
