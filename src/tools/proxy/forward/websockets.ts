// A WebSocket handshake is forwarded like any other request. Once the upstream accepts it, the two sockets are piped
// together, so the client and the upstream handle subprotocols, compression, close codes and back-pressure themselves.
import { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { ProxyRequest } from '../request.js'

/** The idle time before TCP keep-alive probes check that the client is still there. */
const KEEP_ALIVE_DELAY_MS = 60_000

/** Tracks upgraded connections, which Node's server no longer manages. */
export class WebSockets {
  readonly #app: FastifyInstance
  readonly #clients = new Set<Socket>()
  readonly #joined = new WeakSet<Socket>()
  #closing = false

  constructor(app: FastifyInstance) {
    this.#app = app
    app.server.on('upgrade', (request, socket, early) =>
      this.#handshake(request as ProxyRequest, socket as Socket, early),
    )
  }

  /** Closes open WebSockets, which would never end by themselves. Handshakes in progress may finish. */
  close(): void {
    this.#closing = true
    for (const client of this.#clients) if (this.#joined.has(client)) client.destroySoon()
  }

  destroyAll(): void {
    for (const client of this.#clients) client.destroy()
  }

  #handshake(request: ProxyRequest, client: Socket, early: Buffer): void {
    const hangUp = (): void => void client.destroy()
    client.on('error', hangUp)
    const response = new ServerResponse(request)
    response.shouldKeepAlive = false
    try {
      response.assignSocket(client)
    } catch {
      // The handshake was pipelined behind a request whose response is still being sent.
      hangUp()
      return
    }
    this.#clients.add(client)
    client.on('close', () => this.#clients.delete(client))
    // After an upgrade, Node's server no longer handles the socket's `end` and `drain` for the response.
    const drained = (): void => void response.emit('drain')
    client.on('end', hangUp).on('drain', drained)
    if (early.length > 0) client.unshift(early)

    response.on('finish', () => {
      if (response.statusCode !== 101 || request.tunnel === undefined || this.#closing) {
        client.resume().destroySoon()
        return
      }
      response.detachSocket(client)
      client.off('end', hangUp).off('drain', drained).setKeepAlive(true, KEEP_ALIVE_DELAY_MS)
      this.#joined.add(client)
      pipeUntilClosed(client, request.tunnel)
      pipeUntilClosed(request.tunnel, client)
    })
    this.#app.routing(request, response)
  }
}

/** WebSockets do not half-close: when one socket ends, the other is closed as soon as its buffer is written. */
function pipeUntilClosed(from: Socket, to: Socket): void {
  const finish = (): void => to.destroySoon()
  if (from.destroyed) finish()
  else from.on('end', finish).on('close', finish).pipe(to, { end: false })
}
