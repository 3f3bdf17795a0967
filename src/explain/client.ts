import type { Exchange } from '../wire/exchange.js'
import { http2StreamOf } from '../wire/response.js'

/**
 * What the exchange is waiting for its client to do, at this moment. Time in the `body` or `write` split does not say:
 * it also holds validation, and a stream that is slow to produce its bytes.
 */
export function clientWait(exchange: Exchange): string | undefined {
  const { req, res } = exchange
  // The app is reading the body, and has read all that has arrived.
  if (req.complete === false && req.readableFlowing !== null && req.readableLength === 0) return 'sending the body'
  const unsent = (http2StreamOf(exchange) ?? res.socket)?.writableLength ?? 0
  return unsent > 0 ? 'taking the response' : undefined
}
