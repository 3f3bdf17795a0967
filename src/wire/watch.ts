import type { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import { end } from './ending.js'
import { Exchange, exchangeOf, type Host, kExchange } from './exchange.js'
import { watchHead, watchRawHead } from './head.js'
import { endOnSocket, watchHttp1 } from './http1.js'
import { watchHttp2 } from './http2.js'
import { hasHead, http2StreamOf } from './response.js'

/**
 * Returns a response's exchange. The first call creates it and starts watching for its end. `viaChannel` means that
 * the request came from Node's diagnostics channel, so a channel will report the response's `finish` too.
 */
export function watch(req: IncomingMessage, res: ServerResponse, host: Host, viaChannel = false): Exchange {
  const known = exchangeOf(res)
  if (known !== undefined) return known
  const exchange = new Exchange(req, res, host)
  ;(res as { [kExchange]?: Exchange })[kExchange] = exchange
  watchHead(exchange)
  const stream = http2StreamOf(exchange)
  if (stream !== undefined) watchHttp2(exchange, stream)
  else if (req.socket instanceof Socket) watchHttp1(exchange, req.socket, viaChannel)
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
    // A raw response ends when the server closes the socket. It is not `sent` if the client closed first.
    else socket.prependOnceListener('finish', () => socket.readableEnded || endOnSocket(exchange, socket, 'sent'))
  })
}
