import type { IncomingMessage, ServerResponse } from 'node:http'
import { performance } from 'node:perf_hooks'

export type Outcome = 'sent' | 'aborted' | 'failed' | 'upgraded'

/** The built-in parts of a request's time. Interceptors' segments are numbered from `FIRST_STEP_SEGMENT`. */
export const Segment = { hooks: 0, body: 1, handler: 2, render: 3, write: 4 } as const
export const FIRST_STEP_SEGMENT = 5

/** Receives an exchange's events in order to time it. `Timing` implements this. */
export interface Observer {
  /** Counts time towards this segment from now on. Entering the current segment again does nothing. */
  enter(segment: number): void
  /** Called just before the response headers are written, with the app's headers. Returns the headers to add. */
  head(given: unknown): Record<string, string> | undefined
  /** Called when the exchange is over. For routed requests, `Handling.complete()` triggers this. */
  finish(): void
  /** True on serverless platforms, which may freeze the process after the response. The record is then written at once. */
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
  /** Called when the app starts to send its response. */
  answer(): void
  /** Called when the exchange is over. It must lead to `Observer.finish()`. */
  complete(): void
}

/** The app that owns the server which received the request. */
export interface Host {
  /** Called for a request that is being answered, or has ended, without having reached a route. */
  unrouted(exchange: Exchange): void
}

/** One request and its response at the HTTP level: when it arrived, which status was sent, and how it ended. */
export class Exchange {
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly host: Host
  /** A `performance.now()` time. */
  readonly arrivedAt: number = performance.now()
  /** The URL as the router saw it: hooks and middleware may change `req.url`. */
  url = ''
  /** Whether a route has taken the request, or `Host.unrouted` has been called for it. */
  claimed = false
  handling: Handling | undefined = undefined
  observer: Observer | undefined = undefined
  /** Set when the app routes the same request a second time. The second pass has its own exchange, and both end together. */
  forwardedTo: Exchange | undefined = undefined
  forwardedFrom: Exchange | undefined = undefined

  /** The response's original `writeHead`, from before `watchHead` replaced it. */
  writeHead: ServerResponse['writeHead'] | undefined = undefined
  /** The status code, set once the headers have been written to an open connection. */
  status: number | undefined = undefined
  /** True if the app wrote the headers but the connection closed before they were sent. */
  headLost = false
  outcome: Outcome | undefined = undefined
  /** Whether the handling or the observer has been told of the end. For a failure, that is one turn after `outcome` is set. */
  completed = false
  error: Error | undefined = undefined
  /** The error of a streamed payload. It is reported only if the response then fails. */
  streamError: Error | undefined = undefined

  constructor(req: IncomingMessage, res: ServerResponse, host: Host) {
    this.req = req
    this.res = res
    this.host = host
  }

  /** Ignored after the end: a handler may keep running after its client left, but that time is not counted. */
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

/** The property of Node's response under which its exchange is stored. */
export const kExchange = Symbol('splittime.exchange')

export function exchangeOf(res: ServerResponse): Exchange | undefined {
  return (res as { [kExchange]?: Exchange })[kExchange]
}
