// Detects how HTTP/1 exchanges end. It watches the connection, because pipelined responses that are still queued get
// no event when the connection closes.
import type { Socket } from 'node:net'
import { type AbortableConnection, end, isDisconnect, trackConnection, untrackConnection } from './ending.js'
import type { Exchange } from './exchange.js'
import { hasBufferedOutput, hasHead, hasSentHead } from './response.js'

const kConnection = Symbol('splittime.connection')
type WatchedSocket = Socket & { [kConnection]?: Http1Connection }

class Http1Connection implements AbortableConnection {
  index = -1
  readonly socket: Socket
  /** The unfinished exchanges, in request order. HTTP/1 finishes them in that order too. */
  readonly open: Exchange[] = []
  #clientHungUp = false

  constructor(socket: Socket) {
    this.socket = socket
    socket.prependListener('end', () => {
      this.#clientHungUp = !socket.writableEnded
    })
    // `close` is too late: by then we cannot tell which side closed, and cancelled writes have reported success.
    const destroy = socket.destroy
    socket.destroy = (...args: Parameters<Socket['destroy']>) => {
      if (socket.destroyed) return destroy.apply(socket, args)
      const endAll = this.#prepareEndings(this.#hasClientLeft(args[0]), args[0] ?? undefined)
      destroy.apply(socket, args)
      endAll()
      return socket
    }
    if (!socket.destroyed) trackConnection(this)
  }

  failOpenRequests(cause: Error): void {
    this.#prepareEndings(false, cause)()
  }

  /** Ends the open exchanges because a write to the socket failed. */
  writeFailed(error: Error): void {
    this.#prepareEndings(this.#hasClientLeft(error), error)()
  }

  #hasClientLeft(error: Error | undefined): boolean {
    // `res.destroy(error)` can carry some other connection's ECONNRESET.
    return this.#clientHungUp || (isDisconnect(error) && !this.open.some(({ res }) => res.destroyed))
  }

  /** Decides each open exchange's outcome from the socket's present state. The returned function reports them. */
  #prepareEndings(clientLeft: boolean, cause: Error | undefined): () => void {
    untrackConnection(this)
    const flushed = this.socket.writableLength === 0 && !this.socket.errored
    const endings = this.open.splice(0).map(exchange => {
      const { res } = exchange
      const headWasSent = res.socket === this.socket && hasSentHead(res)
      if (hasHead(exchange) && !headWasSent) exchange.headLost = true
      if (headWasSent && res.writableEnded && flushed && !hasBufferedOutput(res)) return () => end(exchange, 'sent')
      return () => end(exchange, clientLeft && !res.destroyed ? 'aborted' : 'failed', res.errored ?? cause)
    })
    return () => {
      for (const ending of endings) ending()
    }
  }

  forget(exchange: Exchange): void {
    const { open } = this
    if (open.length === 1 && open[0] === exchange) open.pop()
    else if (open.includes(exchange)) open.splice(open.indexOf(exchange), 1)
  }
}

export function watchHttp1(exchange: Exchange, socket: WatchedSocket, viaChannel: boolean): void {
  socket[kConnection] ??= new Http1Connection(socket)
  if (socket.destroyed) {
    process.nextTick(end, exchange, 'aborted')
    return
  }
  socket[kConnection].open.push(exchange)
  // Prepended, to run before Node hands the socket to the next response or a hook closes it.
  if (!viaChannel) exchange.res.prependListener('finish', () => onHttp1Finish(exchange))
}

export function onHttp1Finish(exchange: Exchange): void {
  const socket = exchange.res.socket as WatchedSocket | null
  // Node also emits `finish` when the last write has failed. It then takes the socket from this response and gives it
  // to the next, so this is the last moment to tell which headers were sent.
  if (socket?.errored) socket[kConnection]?.writeFailed(socket.errored)
  else endOnSocket(exchange, socket, 'sent')
}

/** Ends an exchange whose connection stays open. */
export function endOnSocket(
  exchange: Exchange,
  socket: WatchedSocket | null,
  outcome: 'sent' | 'upgraded',
  cause?: Error,
): void {
  socket?.[kConnection]?.forget(exchange)
  end(exchange, outcome, cause)
}

export function openExchanges(socket: WatchedSocket): readonly Exchange[] {
  return socket[kConnection]?.open ?? []
}
