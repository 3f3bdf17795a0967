import type { IncomingMessage, ServerResponse } from 'node:http'
import { performance } from 'node:perf_hooks'

export type Outcome = 'sent' | 'aborted' | 'failed' | 'upgraded'

/** The stretches of an exchange that belong to no interceptor. Those of interceptors are numbered after them. */
export const Segment = { hooks: 0, body: 1, handler: 2, render: 3, write: 4 } as const
export const FIRST_STEP_SEGMENT = 5

/** Who times an exchange, and is told as it goes along. */
export interface Observer {
  /** Time belongs to this segment from now on. Naming the current one again costs nothing. */
  enter(segment: number): void
  /** The response's head is about to go out with these headers. Returns any that it must carry besides. */
  head(given: unknown): Record<string, string> | undefined
  /** The exchange is over. When it has a handling, it is that which says so. */
  finish(): void
  /** The process may be frozen once the response is out, so the record cannot wait for anything. */
  readonly urgent: boolean
}

/** What a framework adds to an exchange that has reached one of its routes. */
export interface Handling {
  /** The framework's own request. */
  readonly request: object
  /** The values of the route's parameters, by name. */
  readonly params: unknown
  /** The name of whatever answered in place of the handler. */
  readonly stoppedBy: string | undefined
  /** An answer has begun. */
  answer(): void
  /** The exchange is over. */
  complete(): void
}

/** The app whose server a request came to. */
export interface Host {
  /** The request is being answered, or has ended, and nothing has claimed it. */
  unrouted(exchange: Exchange): void
}

/** What the wire knows of one request and its response: when it came, what status went out, and how it ended. */
export class Exchange {
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly host: Host
  /** By `performance.now()`. */
  readonly arrivedAt: number = performance.now()
  /** As the router saw it: hooks and middleware may change `req.url`. */
  url = ''
  /** Whether a route, or else the host, has taken it on. */
  claimed = false
  handling: Handling | undefined = undefined
  observer: Observer | undefined = undefined
  /** Set when an app hands the same response to a router again. That pass has its own exchange, which ends with this. */
  forwardedTo: Exchange | undefined = undefined
  forwardedFrom: Exchange | undefined = undefined

  /** The response's own `writeHead`, which is wrapped. */
  writeHead: ServerResponse['writeHead'] | undefined = undefined
  /** The status, once a head was written to a connection that was still open. */
  status: number | undefined = undefined
  /** The head was composed, but the connection went before it was sent. */
  headLost = false
  outcome: Outcome | undefined = undefined
  /** Whether the ending has been made known. For a failure that is a little after `outcome` is set. */
  completed = false
  error: Error | undefined = undefined
  /** Why the payload's stream broke. It counts only if the response then fails. */
  streamError: Error | undefined = undefined

  constructor(req: IncomingMessage, res: ServerResponse, host: Host) {
    this.req = req
    this.res = res
    this.host = host
  }

  /** A handler may go on after its client left, but that time is no longer the request's. */
  enter(segment: number): void {
    if (segment >= 0 && this.outcome === undefined) this.observer?.enter(segment)
  }

  answer(): void {
    this.handling?.answer()
    this.forwardedTo?.answer()
  }

  claim(): void {
    if (this.claimed) return
    this.claimed = true
    this.host.unrouted(this)
  }

  forward(host: Host): Exchange {
    const to = new Exchange(this.req, this.res, host)
    this.forwardedTo = to
    to.forwardedFrom = this
    to.outcome = this.outcome
    to.completed = this.completed
    return to
  }
}

/** Holds the exchange on Node's response. */
export const kExchange = Symbol('splittime.exchange')

export function exchangeOf(res: ServerResponse): Exchange | undefined {
  return (res as { [kExchange]?: Exchange })[kExchange]
}
