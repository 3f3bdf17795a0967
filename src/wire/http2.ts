// How an HTTP/2 exchange ends. The response's own `finish` fires for cancelled streams too, so it says nothing.
import type { Http2Session, ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { type AbortableConnection, end, isDeparture, track, untrack } from './ending.js'
import type { Exchange, Outcome } from './exchange.js'

const saidGoodbye = new WeakMap<Http2Session, boolean>()

function clientIsGone(session: Http2Session | undefined): boolean {
  if (session === undefined) return false
  const socket = session.socket as Socket | undefined
  const hungUp = socket !== undefined && (socket.readableEnded || isDeparture(socket.errored))
  return hungUp || (session.destroyed && saidGoodbye.get(session) === true)
}

export function watchHttp2(exchange: Exchange, stream: ServerHttp2Stream): void {
  const { session, close, destroy } = stream
  if (session !== undefined && !saidGoodbye.has(session)) {
    saidGoodbye.set(session, false)
    session.once('goaway', () => saidGoodbye.set(session, true))
  }
  const finish = (outcome: Outcome, cause?: Error): void => {
    untrack(carrier)
    end(exchange, outcome, cause)
  }
  const carrier: AbortableConnection = { breakOff: cause => finish('failed', cause) }
  if (stream.closed || stream.destroyed) {
    process.nextTick(finish, 'aborted')
    return
  }
  track(carrier)

  // No event says which side reset a stream. One that the client reset is already closed when Node destroys it.
  const closing = (cause?: Error): void => {
    if (exchange.outcome !== undefined) untrack(carrier)
    else finish(stream.closed || clientIsGone(session) ? 'aborted' : 'failed', cause)
  }
  stream.close = (...args) => {
    closing()
    close.apply(stream, args)
  }
  stream.destroy = (...args: [error?: Error]) => {
    closing(args[0])
    return destroy.apply(stream, args)
  }
  stream.prependListener('aborted', closing)
  // After a reset with NO_ERROR, Node waits for ever on a write that is pending, and only ends the request's side.
  stream.on('end', () => stream.closed && closing())
  // Node asks for trailers once the last of the body has been framed, and never on a stream that was reset.
  stream.on('wantTrailers', () => finish('sent'))
}

/** `respond` ends the stream's writing side when there is no body, and Node then asks for no trailers. */
export function afterHttp2Head(exchange: Exchange, stream: ServerHttp2Stream): void {
  if (stream.writableEnded) process.nextTick(end, exchange, 'sent')
}
