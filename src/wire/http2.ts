// Detects how HTTP/2 exchanges end. The response's `finish` event is of no use, as cancelled streams emit it too.
import type { Http2Session, ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { type AbortableConnection, end, isDisconnect, trackConnection, untrackConnection } from './ending.js'
import type { Exchange, Outcome } from './exchange.js'

const sentGoaway = new WeakMap<Http2Session, boolean>()

function clientIsGone(session: Http2Session | undefined): boolean {
  if (session === undefined) return false
  const socket = session.socket as Socket | undefined
  const hungUp = socket !== undefined && (socket.readableEnded || isDisconnect(socket.errored))
  return hungUp || (session.destroyed && sentGoaway.get(session) === true)
}

export function watchHttp2(exchange: Exchange, stream: ServerHttp2Stream): void {
  const { session, close, destroy } = stream
  if (session !== undefined && !sentGoaway.has(session)) {
    sentGoaway.set(session, false)
    session.once('goaway', () => sentGoaway.set(session, true))
  }
  const finish = (outcome: Outcome, cause?: Error): void => {
    untrackConnection(connection)
    end(exchange, outcome, cause)
  }
  const connection: AbortableConnection = { index: -1, failOpenRequests: cause => finish('failed', cause) }
  if (stream.closed || stream.destroyed) {
    process.nextTick(finish, 'aborted')
    return
  }
  trackConnection(connection)

  // No event says which side reset a stream. But if the client did, the stream is already closed when Node destroys it.
  const closing = (cause?: Error): void => {
    if (exchange.outcome !== undefined) untrackConnection(connection)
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
  // After a reset with NO_ERROR, a pending write never completes, and the readable side's `end` is the only event.
  stream.on('end', () => stream.closed && closing())
  // `wantTrailers` means success: Node emits it after the last body frame, and never for a stream that was reset.
  stream.on('wantTrailers', () => finish('sent'))
}

/** A response with no body ends with its headers, and Node emits no `wantTrailers` for it. */
export function afterHttp2Head(exchange: Exchange, stream: ServerHttp2Stream): void {
  if (stream.writableEnded) process.nextTick(end, exchange, 'sent')
}
