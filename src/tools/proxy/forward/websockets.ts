// A WebSocket's handshake is a request like any other. Once the upstream has accepted it, the two connections are
// joined byte for byte, so subprotocols, compression, close codes and back-pressure stay between the two ends.
import { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { ProxyRequest } from '../request.js'

/** How soon the system starts asking whether a silent client is still there. */
const KEEP_ALIVE_DELAY_MS = 60_000

/** Holds the connections that Node's server lets go of when they ask for an upgrade. */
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

  /** A tunnel has no end to wait for. Handshakes are left to finish. */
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
      // It was pipelined behind a request whose response is still going out.
      hangUp()
      return
    }
    this.#clients.add(client)
    client.on('close', () => this.#clients.delete(client))
    // Node's server no longer does these two for the response.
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

/** WebSockets do not half-close, so when one side is over the other ends too, once it has sent what it holds. */
function pipeUntilClosed(from: Socket, to: Socket): void {
  const finish = (): void => to.destroySoon()
  if (from.destroyed) finish()
  else from.on('end', finish).on('close', finish).pipe(to, { end: false })
}
