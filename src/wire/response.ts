// What a response has really done. Its public `headersSent` will not do: plugins redefine it, and Node makes it true
// as soon as the head is composed, even if that then waits behind another response.
import type { ServerResponse } from 'node:http'
import type { Http2ServerResponse, ServerHttp2Stream } from 'node:http2'
import type { Exchange } from './exchange.js'

/** What Node keeps to itself about an HTTP/1 response. */
type Inside = ServerResponse & { _header?: string | null; _headerSent?: boolean; outputData: { data: unknown }[] }

export function http2StreamOf({ req, res }: Exchange): ServerHttp2Stream | undefined {
  return req.httpVersionMajor === 2 ? (res as unknown as Partial<Http2ServerResponse>).stream : undefined
}

export function hasHead(exchange: Exchange): boolean {
  return http2StreamOf(exchange)?.headersSent ?? Boolean((exchange.res as Inside)._header)
}

/** Whether an HTTP/1 response's head was handed to its socket. */
export function hasSentHead(res: ServerResponse): boolean {
  const { _header, _headerSent, outputData } = res as Inside
  const waiting = outputData[0]?.data
  return _headerSent === true && !(typeof waiting === 'string' && waiting.startsWith(_header as string))
}

/** Whether an HTTP/1 response keeps back bytes that its socket has not been given. */
export function holdsBytes(res: ServerResponse): boolean {
  return (res as Inside).outputData.length > 0
}

/** The status in the head, for one that was written past the wrapped `writeHead`. */
export function statusInHead(exchange: Exchange): number | undefined {
  const stream = http2StreamOf(exchange)
  const text = stream ? stream.sentHeaders?.[':status'] : (exchange.res as Inside)._header?.slice(9, 12)
  return text === undefined ? undefined : Number(text)
}

export function isEventStream(exchange: Exchange): boolean {
  const stream = http2StreamOf(exchange)
  const head = stream ? `\ncontent-type: ${stream.sentHeaders?.['content-type']}` : (exchange.res as Inside)._header
  return /\ncontent-type: *text\/event-stream/i.test(head ?? '')
}
