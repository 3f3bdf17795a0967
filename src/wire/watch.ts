import type { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import { end } from './ending.js'
import { Exchange, exchangeOf, type Host, kExchange } from './exchange.js'
import { watchHead, watchRawHead } from './head.js'
import { endOnSocket, watchHttp1 } from './http1.js'
import { watchHttp2 } from './http2.js'
import { hasHead, http2StreamOf } from './response.js'

/**
 * The exchange of a response, which is watched to its end from the first call on. `announced` says that Node's
 * diagnostics channels told of the request, and so will tell of the response's `finish`.
 */
export function watch(req: IncomingMessage, res: ServerResponse, host: Host, announced = false): Exchange {
  const known = exchangeOf(res)
  if (known !== undefined) return known
  const exchange = new Exchange(req, res, host)
  ;(res as { [kExchange]?: Exchange })[kExchange] = exchange
  watchHead(exchange)
  const stream = http2StreamOf(exchange)
  if (stream !== undefined) watchHttp2(exchange, stream)
  else if (req.socket instanceof Socket) watchHttp1(exchange, req.socket, announced)
  else watchWithoutSocket(exchange)
  return exchange
}

/** `app.inject()` and serverless adapters have only the response's events. */
function watchWithoutSocket(exchange: Exchange): void {
  const { req, res } = exchange
  let cause: Error | undefined
  res.prependListener('finish', () => end(exchange, 'sent'))
  res.prependListener('close', () => end(exchange, req.aborted ? 'aborted' : 'failed', cause))
  const destroy = res.destroy
  res.destroy = error => {
    cause = error
    return destroy.call(res, error)
  }
}

/** After `reply.hijack()` the app may answer on the socket itself. */
export function watchHijack(exchange: Exchange): void {
  const { socket } = exchange.res
  if (!socket || hasHead(exchange) || http2StreamOf(exchange) !== undefined) return
  watchRawHead(exchange, socket, status => {
    if (status === 101) endOnSocket(exchange, socket, 'upgraded')
    // Such a response has no end but the connection's. Node also closes its side once the client has.
    else socket.prependOnceListener('finish', () => socket.readableEnded || endOnSocket(exchange, socket, 'sent'))
  })
}
