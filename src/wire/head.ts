// Intercepts the writing of a response's head (status line and headers), to add our headers and to learn the status.
import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { type Exchange, exchangeOf, Segment } from './exchange.js'
import { endOnSocket } from './http1.js'
import { afterHttp2Head } from './http2.js'
import { hasHead, http2StreamOf } from './response.js'

type HeadersArgument = OutgoingHttpHeaders | OutgoingHttpHeader[] | undefined

/**
 * Wraps `writeHead`, which Node calls itself if the app does not. The other ways to add a header do not work here:
 * `reply.header()` is lost on a hijacked reply, and `res.setHeader()` would put every response on Node's slower
 * path for headers.
 */
export function watchHead(exchange: Exchange): void {
  exchange.writeHead = exchange.res.writeHead
  exchange.res.writeHead = writeHead as ServerResponse['writeHead']
}

function writeHead(
  this: ServerResponse,
  status: number,
  reason?: string | HeadersArgument,
  last?: HeadersArgument,
): ServerResponse {
  const exchange = exchangeOf(this) as Exchange
  const original = exchange.writeHead as (...args: unknown[]) => ServerResponse
  let headers = typeof reason === 'string' ? last : (last ?? reason)
  const extra = hasHead(exchange) ? undefined : beforeHead(exchange, headers)
  if (extra !== undefined) headers = withHeaders(this, headers, extra)
  if (typeof reason === 'string') original.call(this, status, reason, headers)
  else original.call(this, status, headers)

  // HTTP/2 ignores a head for a stream that is closed.
  if (exchange.outcome !== undefined || !hasHead(exchange)) return this
  exchange.status = this.statusCode
  const stream = http2StreamOf(exchange)
  if (stream !== undefined) afterHttp2Head(exchange, stream)
  else if (status === 101) endOnSocket(exchange, this.socket, 'upgraded')
  return this
}

function beforeHead(exchange: Exchange, given: HeadersArgument): Record<string, string> | undefined {
  exchange.claim()
  exchange.answer()
  exchange.enter(Segment.write)
  return exchange.observer?.head(given)
}

/** `Server-Timing` is a list, so ours is appended to the app's. For other headers, our value replaces the app's. */
const combine = (name: string, old: unknown, value: string): string =>
  name === 'server-timing' && old !== undefined ? `${old}, ${value}` : value

/** Returns a copy of `given` with `extra` added, in the same form. `setHeader` would merge repeated names in an array. */
function withHeaders(res: ServerResponse, given: HeadersArgument, extra: Record<string, string>): HeadersArgument {
  const finalValue = (name: string, old: unknown): string =>
    combine(name, old ?? res.getHeader(name), extra[name] as string)
  if (!Array.isArray(given)) {
    const merged: OutgoingHttpHeaders = {}
    for (const key of Object.keys(given ?? {})) {
      const name = key.toLowerCase()
      merged[Object.hasOwn(extra, name) ? name : key] = given?.[key]
    }
    for (const name of Object.keys(extra)) merged[name] = finalValue(name, merged[name])
    return merged
  }
  const flat = !Array.isArray(given[0])
  let pairs = (flat ? given.flatMap((name, at) => (at % 2 === 0 ? [[name, given[at + 1]]] : [])) : given) as unknown[][]
  for (const name of Object.keys(extra)) {
    const same = ([key]: unknown[]): boolean => String(key).toLowerCase() === name
    pairs = [...pairs.filter(pair => !same(pair)), [name, finalValue(name, pairs.find(same)?.[1])]]
  }
  return (flat ? pairs.flat() : pairs) as HeadersArgument
}

const STATUS_LINE = /^HTTP\/1\.[01] (\d{3})[^\r\n]*\r\n/
const socketsWatchedForHead = new WeakSet<Socket>()

/**
 * Looks at the next write to a socket for a head that bypasses the response object, as a WebSocket handshake does.
 * `onStatus` is called after it has been written.
 */
export function watchRawHead(exchange: Exchange, socket: Socket, onStatus: (status: number) => void): void {
  if (socketsWatchedForHead.has(socket)) return
  socketsWatchedForHead.add(socket)
  const { write, end } = socket
  const sniff = (method: typeof write | typeof end) =>
    function (this: Socket, chunk?: unknown, ...rest: unknown[]): unknown {
      Object.assign(socket, { write, end })
      socketsWatchedForHead.delete(socket)
      const text = Buffer.isBuffer(chunk) ? chunk.toString('latin1', 0, 256) : chunk
      const raw = typeof text === 'string' && !hasHead(exchange) && exchange.outcome === undefined
      const [line, status] = (raw && STATUS_LINE.exec(text)) || []
      if (line === undefined || (Number(status) < 200 && status !== '101')) {
        return Reflect.apply(method, this, [chunk, ...rest])
      }
      const added = Object.entries(beforeHead(exchange, undefined) ?? {}).map(
        ([name, value]) => `${name}: ${value}\r\n`,
      )
      const head = line + added.join('')
      const whole = Buffer.isBuffer(chunk)
        ? Buffer.concat([Buffer.from(head, 'latin1'), chunk.subarray(line.length)])
        : head + (chunk as string).slice(line.length)
      const returned = Reflect.apply(method, this, [whole, ...rest])
      exchange.status = Number(status)
      onStatus(exchange.status)
      return returned
    }
  Object.assign(socket, { write: sniff(write), end: sniff(end) })
}
