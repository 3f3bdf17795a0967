// An HTTP/2 server that listens for `stream` alone has no request or response objects, and asking Node for them would
// change how it answers. These stand-ins hold what the timing reads.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2'
import type { Server } from 'node:net'
import { runIn } from '../wire/context.js'
import { end } from '../wire/ending.js'
import { Exchange, type Host, Segment } from '../wire/exchange.js'
import { watchHttp2 } from '../wire/http2.js'

/** Whether Node emits no `request` event for a stream: nothing listens for one, or Node refuses the stream itself. */
export function staysBare(server: Server, { ':method': method, expect }: IncomingHttpHeaders): boolean {
  const unheard = (event: string): boolean => server.listenerCount(event) === 0
  if (method === 'CONNECT') return unheard('request') || unheard('connect')
  return unheard('request') || (expect !== undefined && expect !== '100-continue' && unheard('checkExpectation'))
}

export function watchBareStream(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, host: Host): Exchange {
  const { ':method': method, ':path': url } = headers
  const req = { method, url, headers, stream, socket: stream.session?.socket, httpVersionMajor: 2 }
  // Used to answer a scrape, whose client may have disconnected.
  const writeHead = (status: number, given: object): ServerHttp2Stream => {
    if (!stream.closed && !stream.destroyed) stream.respond({ ':status': status, ...given })
    return stream
  }
  const exchange = new Exchange(
    req as unknown as IncomingMessage,
    { stream, writeHead } as unknown as ServerResponse,
    host,
  )

  // A write with no head before it calls `respond` under this symbol.
  const implicit = Object.getOwnPropertySymbols(Object.getPrototypeOf(stream)).filter(
    key => key.description === 'proceed',
  )
  for (const name of ['respond', 'respondWithFile', 'respondWithFD', ...implicit]) {
    const at = String(name).startsWith('respondWith') ? 1 : 0
    const respond = Reflect.get(stream, name)
    Reflect.set(stream, name, (...args: unknown[]) => {
      if (!stream.headersSent) args[at] = announce(exchange, args[at] as OutgoingHttpHeaders | undefined)
      return respond.apply(stream, args)
    })
  }
  const { emit } = stream
  stream.emit = (...args: unknown[]) => runIn(exchange, () => Reflect.apply(emit, stream, args))
  watchEnding(exchange, stream)
  return exchange
}

function announce(exchange: Exchange, given: OutgoingHttpHeaders | undefined): unknown {
  exchange.answer()
  exchange.enter(Segment.write)
  const added = Object.entries(exchange.observer?.head(undefined) ?? {})
  if (Array.isArray(given)) return [...given, ...added.flat()]
  const all = { ...given }
  for (const [name, value] of added) {
    const key = Object.keys(all).find(each => each.toLowerCase() === name) ?? name
    all[key] = name === 'server-timing' && key in all ? `${all[key]}, ${value}` : value
  }
  return all
}

/** Node asks for no trailers here, so a response counts as sent when its stream has closed without an error. */
function watchEnding(exchange: Exchange, stream: ServerHttp2Stream): void {
  const unwatchedClose = stream.close
  watchHttp2(exchange, stream)
  const { close, destroy } = stream
  const check = (): void => {
    // `localClose` says that the last frame has gone out, a moment before Node reports the last write as done.
    const whole = stream.headersSent && (stream.writableFinished || stream.state.localClose === 1)
    if (whole && stream.closed && !stream.aborted && !stream.rstCode) end(exchange, 'sent')
  }
  stream.prependListener('end', check)
  stream.destroy = (...args) => {
    check()
    return destroy.apply(stream, args)
  }
  // After `end`, a `close` with no error code lets the response finish, so it is not an abort.
  stream.close = (...args) => (stream.writableEnded && !args[0] ? unwatchedClose : close).apply(stream, args)
}
