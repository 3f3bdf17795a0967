import { type IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Exchange, Host } from '../wire/exchange.js'
import { watchRawHead } from '../wire/head.js'
import { endOnSocket } from '../wire/http1.js'
import { watch } from '../wire/watch.js'

/** An `upgrade` or `connect` comes with no response: the app answers on the socket. That answer ends the exchange. */
export function watchHandshake(req: IncomingMessage, socket: Socket, host: Host): Exchange {
  const exchange = watch(req, new ServerResponse(req), host)
  const accepts = (status: number): boolean => (req.method === 'CONNECT' ? status < 300 : status === 101)
  watchRawHead(exchange, socket, status => endOnSocket(exchange, socket, accepts(status) ? 'upgraded' : 'sent'))
  return exchange
}
