import { type IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Exchange, Host } from '../wire/exchange.js'
import { watchRawHead } from '../wire/head.js'
import { endOnSocket } from '../wire/http1.js'
import { watch } from '../wire/watch.js'

/** An `upgrade` comes with no response: the app answers on the socket. The exchange is over once it has. */
export function watchHandshake(req: IncomingMessage, socket: Socket, host: Host): Exchange {
  const exchange = watch(req, new ServerResponse(req), host)
  watchRawHead(exchange, socket, status => endOnSocket(exchange, socket, status === 101 ? 'upgraded' : 'sent'))
  return exchange
}
