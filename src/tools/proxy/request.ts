import { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import type { ProxyError } from './errors.js'

const kAsksUpgrade = Symbol('splittime.asksUpgrade')

/** Node's request, with the proxy's own fields. */
export class ProxyRequest extends IncomingMessage {
  /** The path and query exactly as the client sent them. `url` may have been rewritten for the router. */
  target = ''
  /** Values to mask in this request's log lines, in addition to its route's secret parameters. */
  secretValues: string[] | undefined
  /** Set if the request must be answered with this error instead of being forwarded. */
  refusal: ProxyError | undefined
  /** The upstream's connection, once it has accepted a WebSocket. */
  tunnel: Socket | undefined
  declare [kAsksUpgrade]: boolean | null

  get hasBody(): boolean {
    return this.headers['transfer-encoding'] !== undefined || Number(this.headers['content-length']) > 0
  }

  /**
   * When this is true, Node stops parsing the connection as HTTP. Only WebSockets may upgrade: an `h2c` tunnel would
   * bypass every guard, and Java's HTTP client offers `h2c` on ordinary requests. This getter stands in for
   * `shouldUpgradeCallback`, which Node 20 lacks.
   */
  get upgrade(): boolean {
    if (this[kAsksUpgrade] !== true) return false
    return this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket' && !this.hasBody
  }

  set upgrade(asked: boolean | null) {
    this[kAsksUpgrade] = asked
  }
}
