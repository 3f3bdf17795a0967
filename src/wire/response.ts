// Reads a response's real state from Node's private fields. The public `headersSent` is unreliable: plugins redefine
// it, and it is true as soon as the headers are built, even while they are queued behind another response.
import type { ServerResponse } from 'node:http'
import type { Http2ServerResponse, ServerHttp2Stream } from 'node:http2'
import type { Exchange } from './exchange.js'

/** The private fields of an HTTP/1 response. */
type ResponseInternals = ServerResponse & {
  _header?: string | null
  _headerSent?: boolean
  outputData: { data: unknown }[]
}

export function http2StreamOf({ req, res }: Exchange): ServerHttp2Stream | undefined {
  return req.httpVersionMajor === 2 ? (res as unknown as Partial<Http2ServerResponse>).stream : undefined
}

export function hasHead(exchange: Exchange): boolean {
  return http2StreamOf(exchange)?.headersSent ?? Boolean((exchange.res as ResponseInternals)._header)
}

/** Whether an HTTP/1 response's head was handed to its socket. */
export function hasSentHead(res: ServerResponse): boolean {
  const { _header, _headerSent, outputData } = res as ResponseInternals
  const waiting = outputData[0]?.data
  return _headerSent === true && !(typeof waiting === 'string' && waiting.startsWith(_header as string))
}

/** Whether an HTTP/1 response has data that it has not yet passed to its socket. */
export function hasBufferedOutput(res: ServerResponse): boolean {
  return (res as ResponseInternals).outputData.length > 0
}

/** The status code, for a response whose headers were written without our `writeHead` wrapper. */
export function statusInHead(exchange: Exchange): number | undefined {
  const stream = http2StreamOf(exchange)
  const text = stream ? stream.sentHeaders?.[':status'] : (exchange.res as ResponseInternals)._header?.slice(9, 12)
  return text === undefined ? undefined : Number(text)
}

export function isEventStream(exchange: Exchange): boolean {
  const stream = http2StreamOf(exchange)
  const head = stream
    ? `\ncontent-type: ${stream.sentHeaders?.['content-type']}`
    : (exchange.res as ResponseInternals)._header
  return /\ncontent-type: *text\/event-stream/i.test(head ?? '')
}
