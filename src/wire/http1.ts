// How an HTTP/1 exchange ends. Responses that are queued behind another get no event when the connection goes,
// so it is the connection that is watched.
import type { Socket } from 'node:net'
import { type AbortableConnection, end, isDeparture, track, untrack } from './ending.js'
import type { Exchange } from './exchange.js'
import { hasHead, hasSentHead, holdsBytes } from './response.js'

const kConnection = Symbol('splittime.connection')
type Watched = Socket & { [kConnection]?: Connection }

class Connection implements AbortableConnection {
  readonly socket: Socket
  /** In the order of their requests, which is the order in which they finish. */
  readonly open: Exchange[] = []
  #clientHungUp = false

  constructor(socket: Socket) {
    this.socket = socket
    socket.prependListener('end', () => {
      this.#clientHungUp = !socket.writableEnded
    })
    // By the `close` event, both sides' doings look alike, and writes that were cancelled have reported success.
    const destroy = socket.destroy
    socket.destroy = (...args: Parameters<Socket['destroy']>) => {
      if (socket.destroyed) return destroy.apply(socket, args)
      const endAll = this.#prepareEndings(this.#hasClientLeft(args[0]), args[0] ?? undefined)
      destroy.apply(socket, args)
      endAll()
      return socket
    }
    if (!socket.destroyed) track(this)
  }

  breakOff(cause: Error): void {
    this.#prepareEndings(false, cause)()
  }

  /** Ends the open exchanges because a write to the socket failed. */
  writeFailed(error: Error): void {
    this.#prepareEndings(this.#hasClientLeft(error), error)()
  }

  #hasClientLeft(error: Error | undefined): boolean {
    // `res.destroy(error)` can carry some other connection's ECONNRESET.
    return this.#clientHungUp || (isDeparture(error) && !this.open.some(({ res }) => res.destroyed))
  }

  /** Decides each open exchange's outcome from the socket's present state. The returned function reports them. */
  #prepareEndings(clientLeft: boolean, cause: Error | undefined): () => void {
    untrack(this)
    const flushed = this.socket.writableLength === 0 && !this.socket.errored
    const endings = this.open.splice(0).map(exchange => {
      const { res } = exchange
      const onTheWire = res.socket === this.socket && hasSentHead(res)
      if (hasHead(exchange) && !onTheWire) exchange.headLost = true
      if (onTheWire && res.writableEnded && flushed && !holdsBytes(res)) return () => end(exchange, 'sent')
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

export function watchHttp1(exchange: Exchange, socket: Watched, announced: boolean): void {
  socket[kConnection] ??= new Connection(socket)
  if (socket.destroyed) {
    process.nextTick(end, exchange, 'aborted')
    return
  }
  socket[kConnection].open.push(exchange)
  // First, before Node hands the socket to the next response or a hook closes it.
  if (!announced) exchange.res.prependListener('finish', () => onHttp1Finish(exchange))
}

export function onHttp1Finish(exchange: Exchange): void {
  const socket = exchange.res.socket as Watched | null
  // Node also emits `finish` when the last write has failed. It then takes the socket from this response and gives it
  // to the next, so this is the last moment to tell which headers were sent.
  if (socket?.errored) socket[kConnection]?.writeFailed(socket.errored)
  else endOnSocket(exchange, socket, 'sent')
}

/** Ends an exchange whose connection lives on. */
export function endOnSocket(
  exchange: Exchange,
  socket: Watched | null,
  outcome: 'sent' | 'upgraded',
  cause?: Error,
): void {
  socket?.[kConnection]?.forget(exchange)
  end(exchange, outcome, cause)
}

export function openExchanges(socket: Watched): readonly Exchange[] {
  return socket[kConnection]?.open ?? []
}
