import { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import type { ProxyError } from './errors.js'

const kAsksUpgrade = Symbol('splittime.asksUpgrade')

/** Node's request, with what the proxy settles about it. */
export class ProxyRequest extends IncomingMessage {
  /** The path and query as they were sent. `url` may be another spelling, for the router. */
  target = ''
  /** What the plugin masks in this request's lines, beyond its route's parameters. */
  secretValues: string[] | undefined
  refusal: ProxyError | undefined
  /** The upstream's connection, once it has accepted a WebSocket. */
  tunnel: Socket | undefined
  declare [kAsksUpgrade]: boolean | null

  get hasBody(): boolean {
    return this.headers['transfer-encoding'] !== undefined || Number(this.headers['content-length']) > 0
  }

  /**
   * Node stops parsing a connection when this is true. Only a WebSocket may do that: an `h2c` tunnel would carry
   * requests past every guard, and Java's client offers one with ordinary requests, bodies and all. Node 20 has no
   * `shouldUpgradeCallback` to say so.
   */
  get upgrade(): boolean {
    if (this[kAsksUpgrade] !== true) return false
    return this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket' && !this.hasBody
  }

  set upgrade(asked: boolean | null) {
    this[kAsksUpgrade] = asked
  }
}
