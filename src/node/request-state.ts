import type { IncomingMessage } from 'node:http'
import { REDACTED } from '../record/mask.js'
import type { RouteTiming } from '../timing/route-timing.js'
import { timeSplit } from '../timing/split.js'
import type { Timing } from '../timing/timing.js'
import { toError } from '../wire/errors.js'
import type { Exchange, Handling } from '../wire/exchange.js'

/** Follows a request through a framework's router. */
export interface Follower {
  readonly params: unknown
  /** The request's path is about to be logged, so its route and its secrets must be known as well as they can be. */
  settle(): void
}

/** One request that was handed to the app's listeners. */
export class NodeRequestState implements Handling {
  readonly exchange: Exchange
  readonly request: IncomingMessage
  readonly timing: Timing
  readonly stoppedBy = undefined
  readonly #url: string
  follower: Follower | undefined = undefined
  #called = false
  #over = false

  /** Unless the URL is `maskable` from the start, it is kept out of the log until the route is known. */
  constructor(timing: Timing, maskable: boolean) {
    const { exchange } = timing
    this.exchange = exchange
    this.request = exchange.req
    this.timing = timing
    this.#url = exchange.req.url ?? ''
    exchange.url = maskable ? this.#url : REDACTED
    exchange.handling = this
    this.request.id = timing.id
    this.request.split = ((name, work) => timeSplit(exchange, name, work)) as IncomingMessage['split']
  }

  get params(): unknown {
    return this.follower?.params
  }

  /** Writes the `calling` line, once. */
  call(): void {
    if (this.#called) return
    this.#called = true
    this.timing.calling()
  }

  route(route: RouteTiming): void {
    if (this.#over) return
    this.exchange.url = this.#url
    this.timing.reroute(route)
    this.timing.noteSpan()
    this.call()
  }

  /** The first error counts, whatever error handlers go on to make of it. */
  fail(thrown: unknown): void {
    if (this.exchange.outcome === undefined) this.exchange.error ??= toError(thrown)
  }

  answer(): void {
    if (this.exchange.outcome !== undefined) return
    this.follower?.settle()
    this.call()
    if (this.exchange.error === undefined) this.timing.responded()
  }

  complete(): void {
    this.follower?.settle()
    this.call()
    this.exchange.url = this.#url
    this.#over = true
    this.timing.finish()
  }
}
