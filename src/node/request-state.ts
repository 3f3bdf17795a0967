import type { IncomingMessage } from 'node:http'
import { flushLinesSync } from '../log/log.js'
import { REDACTED } from '../record/mask.js'
import type { RouteTiming } from '../timing/route-timing.js'
import type { Timing } from '../timing/timing.js'
import { currentExchange } from '../wire/context.js'
import { toError } from '../wire/errors.js'
import type { Exchange, Handling } from '../wire/exchange.js'
import type { RouteTable } from './route-table.js'

/** What differs between `timeServer` and `splittime/register`. */
export interface RequestPolicy {
  /** False if the only templates are those that the `route` option gives once a request is over. */
  readonly canMaskEarly: boolean
  /** Whether a request that no router named gets a route from its path. */
  readonly guessesRoutes: boolean
  /** Whether each record is written out as soon as its request is over. */
  readonly writesAtOnce: boolean
}

const kState = Symbol('splittime.state')
type WithState = { [kState]?: NodeRequestState }

/** The state of Node's request, if that request is timed. */
export function stateOf(request: unknown): NodeRequestState | undefined {
  return (request as WithState | undefined)?.[kState]
}

/** The state of the request whose code is running. It is known only while async context is tracked. */
export function currentState(): NodeRequestState | undefined {
  return stateOf(currentExchange()?.req)
}

/** One request that was handed to the app's listeners. Framework adapters report its route and its error here. */
export class NodeRequestState implements Handling {
  readonly exchange: Exchange
  readonly request: IncomingMessage
  readonly timing: Timing
  readonly routes: RouteTable
  readonly stoppedBy = undefined
  /** As it arrived: routers change `req.url`. */
  readonly url: string
  /** The framework's object that has the values of the route's parameters, by name. */
  paramsHolder: { readonly params: unknown } | undefined = undefined
  /** Is told before the request's path is logged, which is its last chance to report a route and learn its secrets. */
  tracker: { settle(): void } | undefined = undefined
  readonly #policy: RequestPolicy
  #hasRoute = false
  #possibleError: { thrown: unknown; fromStatus: number } | undefined = undefined
  #loggedCalling = false
  #completed = false

  constructor(timing: Timing, routes: RouteTable, policy: RequestPolicy) {
    const { exchange } = timing
    this.exchange = exchange
    this.request = exchange.req
    this.timing = timing
    this.routes = routes
    this.url = exchange.req.url ?? ''
    this.#policy = policy
    exchange.url = policy.canMaskEarly ? this.url : REDACTED
    exchange.handling = this
    ;(this.request as WithState)[kState] = this
  }

  get params(): unknown {
    return this.paramsHolder?.params
  }

  /** Writes the `calling` line, once. */
  logCalling(): void {
    if (this.#loggedCalling) return
    this.#loggedCalling = true
    this.timing.calling()
  }

  setRoute(route: RouteTiming): void {
    if (this.#completed) return
    this.#hasRoute = true
    this.exchange.url = this.url
    this.timing.reroute(route)
    this.timing.noteSpan()
    this.logCalling()
  }

  /** Names the request after the path that its middleware is mounted at, unless it reaches a route or ends in a 404. */
  setMount(path: string | undefined): void {
    if (path === this.timing.route || this.#completed || this.#hasRoute || this.exchange.error !== undefined) return
    this.timing.reroute(path === undefined ? this.routes.unmatched : this.routes.forTemplate(path, true))
  }

  /** The first error counts, whatever error handlers go on to make of it. */
  fail(thrown: unknown): void {
    if (this.exchange.outcome === undefined) this.exchange.error ??= toError(thrown)
  }

  /** For a value that may not be an error at all. It counts only if the response has this status or a higher one. */
  failIfStatus(fromStatus: number, thrown: unknown): void {
    if (this.exchange.outcome === undefined) this.#possibleError ??= { thrown, fromStatus }
  }

  answer(): void {
    if (this.exchange.outcome !== undefined) return
    this.tracker?.settle()
    this.#confirmError(this.exchange.res.statusCode)
    this.logCalling()
    if (this.exchange.error === undefined) this.timing.responded()
  }

  complete(): void {
    const { exchange, routes, timing } = this
    this.tracker?.settle()
    this.#confirmError(exchange.status ?? 0)
    this.logCalling()
    exchange.url = this.url
    this.#completed = true
    if (!this.#hasRoute) {
      if (exchange.status === 404) timing.reroute(routes.unmatched)
      else if (timing.route === undefined && this.#policy.guessesRoutes) timing.reroute(routes.guess(exchange))
    }
    timing.finish()
    if (this.#policy.writesAtOnce) flushLinesSync()
  }

  #confirmError(status: number): void {
    const possible = this.#possibleError
    if (possible !== undefined && status >= possible.fromStatus) this.exchange.error ??= toError(possible.thrown)
  }
}
