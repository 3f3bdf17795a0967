// Watches a server directly, to see requests that reach no hook (a bad URL, a closing server) and unparsable input.
import { subscribe } from 'node:diagnostics_channel'
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Server, Socket } from 'node:net'
import { isDisconnect } from './ending.js'
import { exchangeOf, type Host } from './exchange.js'
import { watchRawHead } from './head.js'
import { endOnSocket, onHttp1Finish, openExchanges } from './http1.js'
import { watch } from './watch.js'

export interface ServerHost extends Host {
  clientError(code: string): void
}

const hosts = new WeakMap<Server, Host>()
let subscribed = false

/** Unlike the `request` event, this channel also has the requests that Node refuses itself, as for a missing Host. */
function onHttp1Request(message: unknown): void {
  const { server, request, response } = message as {
    server: Server
    request: IncomingMessage
    response: ServerResponse
  }
  const host = hosts.get(server)
  if (host !== undefined) watch(request, response, host, true)
}

/** Cheaper than a second `finish` listener on each response. */
function onHttp1Response(message: unknown): void {
  const exchange = exchangeOf((message as { response: ServerResponse }).response)
  if (exchange !== undefined) onHttp1Finish(exchange)
}

export const isWatched = (server: Server): boolean => hosts.has(server)

/** Watches every request that comes to a server, from before its first listener. */
export function watchServer(server: Server, host: ServerHost, http2: boolean): void {
  if (!subscribed) {
    subscribe('http.server.request.start', onHttp1Request)
    subscribe('http.server.response.finish', onHttp1Response)
  }
  subscribed = true
  hosts.set(server, host)
  if (!http2) return
  server.prependListener('request', (req, res) => watch(req, res, host))
  server.on('sessionError', error => countError(host, error))
}

function countError(host: ServerHost, error: NodeJS.ErrnoException): void {
  if (!isDisconnect(error)) host.clientError(error.code ?? 'unknown')
}

/** Handles a server's `clientError` event. It must run before the listener that answers the client. */
export function onClientError(host: ServerHost, error: NodeJS.ErrnoException, socket: Socket): void {
  const open = openExchanges(socket)
  const isParseError = error.code?.startsWith('HPE_') || error.code === 'ERR_HTTP_REQUEST_TIMEOUT'
  // Ordinary socket errors arrive here too, including those that the server caused. They are not the client's errors.
  if (!isParseError && !/^ERR_(SSL|TLS)_/.test(error.code ?? '')) return
  const reading = (socket as { parser?: { incoming?: IncomingMessage } }).parser?.incoming
  if (reading?.complete !== false) {
    countError(host, error)
    return
  }
  // The error is in a request's body, so it goes into that request's record. Fastify writes its answer to the socket.
  const [exchange] = open
  if (exchange?.req !== reading || socket.readableEnded) return
  watchRawHead(exchange, socket, () => endOnSocket(exchange, socket, 'sent', error))
}
