// The headers that the proxy adds, changes or removes. All others pass through unchanged.
import type { IncomingHttpHeaders } from 'node:http'
import type { FastifyReply } from 'fastify'
import type { ProxySettings } from '../settings.js'

/** Four times Node's default, so that the upstream's own limit is reached first. */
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

/** Headers that describe the original URL. An upstream may build links from them, so clients must not set them. */
const FORWARDING_HEADERS = [
  'forwarded',
  ...['host', 'proto', 'port', 'prefix', 'scheme', 'ssl'].map(name => `x-forwarded-${name}`),
]

/** The extra headers that `Connection` declares hop-by-hop. Host and Content-Length cannot be removed this way. */
function connectionOptions({ connection }: IncomingHttpHeaders): string[] {
  if (connection === undefined || connection === 'keep-alive') return []
  const names = String(connection).toLowerCase().split(',')
  return names.map(name => name.trim()).filter(name => !HOP_BY_HOP.has(name) && !/^(host|content-length)$/.test(name))
}

/** Runs on arrival, so that a client cannot use `Connection` to remove a header that an interceptor sets or checks. */
export function dropConnectionOptions(headers: IncomingHttpHeaders): void {
  for (const name of connectionOptions(headers)) delete headers[name]
  headers.connection = undefined
}

/** Transfer-Encoding is not forwarded, so a body in any encoding but `chunked` would arrive encoded and unlabelled. */
export function hasUnsupportedEncoding({ 'transfer-encoding': coding }: IncomingHttpHeaders): boolean {
  return coding !== undefined && !/^(chunked|identity)(, ?chunked)?$/i.test(String(coding))
}

/** A copy of the headers without the hop-by-hop ones. */
export function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const options = connectionOptions(headers)
  const kept: IncomingHttpHeaders = {}
  for (const name of Object.keys(headers)) {
    if (name !== 'content-length' && !HOP_BY_HOP.has(name) && !options.includes(name)) kept[name] = headers[name]
  }
  // Content-Length goes last: Node re-encodes a Content-Disposition that follows it, which garbles the file name.
  if (headers['content-length'] !== undefined) kept['content-length'] = headers['content-length']
  return kept
}

export function upstreamHeaders(reply: FastifyReply, { upstream, trustProxy }: ProxySettings): IncomingHttpHeaders {
  const { raw, id } = reply.request
  const headers = endToEnd(raw.headers)
  // Node has already sent 100 Continue to the client.
  if (headers.expect !== undefined) headers.expect = undefined
  if (!trustProxy) for (const name of FORWARDING_HEADERS) if (name in headers) headers[name] = undefined

  const client = raw.socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? 'unknown'
  const earlier = headers['x-forwarded-for']
  headers['x-forwarded-for'] = earlier ? `${earlier}, ${client}` : client
  headers['x-forwarded-host'] ??= headers.host
  headers['x-forwarded-proto'] ??= 'http'
  // undici checks the certificate against Host, so the client must not choose it. Unset, it is the upstream's name.
  if (upstream.origin.startsWith('https:')) headers.host = undefined
  if (upstream.authorization !== undefined) headers.authorization ??= upstream.authorization
  headers[idHeader(reply, id)] = id
  return headers
}

/** The name of the request ID header. A user's LogInterceptor may use another name, which is found on the reply. */
function idHeader(reply: FastifyReply, id: string): string {
  if (reply.hasHeader('x-request-id')) return 'x-request-id'
  return Object.entries(reply.getHeaders()).find(([, value]) => value === id)?.[0] ?? 'x-request-id'
}
