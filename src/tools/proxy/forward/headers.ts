// What the proxy changes in a head. Everything else passes as it is.
import type { IncomingHttpHeaders } from 'node:http'
import type { FastifyReply } from 'fastify'
import type { ProxySettings } from '../settings.js'

/** Four times Node's default, so that the upstream's limit is the one that counts. */
export const MAX_HEAD_BYTES = 64 * 1024

const HOP_BY_HOP = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
])

/** What a proxy says about the original URL, and an upstream may build links from. */
const FORWARDING_HEADERS = [
  'forwarded',
  ...['host', 'proto', 'port', 'prefix', 'scheme', 'ssl'].map(name => `x-forwarded-${name}`),
]

/** The further headers that `Connection` declares hop-by-hop. It has no say over a message's host or length. */
function connectionOptions({ connection }: IncomingHttpHeaders): string[] {
  if (connection === undefined || connection === 'keep-alive') return []
  const names = String(connection).toLowerCase().split(',')
  return names.map(name => name.trim()).filter(name => !HOP_BY_HOP.has(name) && !/^(host|content-length)$/.test(name))
}

/** Done on arrival, so that a client cannot have a header removed that an interceptor sets or has relied on. */
export function dropConnectionOptions(headers: IncomingHttpHeaders): void {
  for (const name of connectionOptions(headers)) delete headers[name]
  headers.connection = undefined
}

/** Each hop frames a body anew, so any coding but `chunked` would stay on the bytes and vanish from the head. */
export function hasUnsupportedEncoding({ 'transfer-encoding': coding }: IncomingHttpHeaders): boolean {
  return coding !== undefined && !/^(chunked|identity)(, ?chunked)?$/i.test(String(coding))
}

export function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const options = connectionOptions(headers)
  const kept: IncomingHttpHeaders = {}
  for (const name of Object.keys(headers)) {
    if (name !== 'content-length' && !HOP_BY_HOP.has(name) && !options.includes(name)) kept[name] = headers[name]
  }
  // Last, because Node re-encodes a Content-Disposition that follows it, which garbles a file's name.
  if (headers['content-length'] !== undefined) kept['content-length'] = headers['content-length']
  return kept
}

export function upstreamHeaders(reply: FastifyReply, { upstream, trustProxy }: ProxySettings): IncomingHttpHeaders {
  const { raw, id } = reply.request
  const headers = endToEnd(raw.headers)
  // Node has already told the client to continue.
  if (headers.expect !== undefined) headers.expect = undefined
  if (!trustProxy) for (const name of FORWARDING_HEADERS) if (name in headers) headers[name] = undefined

  const client = raw.socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? 'unknown'
  const earlier = headers['x-forwarded-for']
  headers['x-forwarded-for'] = earlier ? `${earlier}, ${client}` : client
  headers['x-forwarded-host'] ??= headers.host
  headers['x-forwarded-proto'] ??= 'http'
  // undici takes the name to verify from Host, so a client must not choose it. Left out, it is the upstream's.
  if (upstream.origin.startsWith('https:')) headers.host = undefined
  if (upstream.authorization !== undefined) headers.authorization ??= upstream.authorization
  headers[idHeader(reply, id)] = id
  return headers
}

/** The user's own LogInterceptor may have chosen another header, which it has put on the reply by now. */
function idHeader(reply: FastifyReply, id: string): string {
  if (reply.hasHeader('x-request-id')) return 'x-request-id'
  return Object.entries(reply.getHeaders()).find(([, value]) => value === id)?.[0] ?? 'x-request-id'
}
