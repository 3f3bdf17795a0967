import type { Server } from 'node:net'
import type { TLSSocket } from 'node:tls'
import type { Settings } from '../timing/set-up.js'
import { Timing } from '../timing/timing.js'
import { bindEvents, within } from '../wire/context.js'
import type { Exchange } from '../wire/exchange.js'
import type { ServerHost } from '../wire/servers.js'
import { FrameworkDetector } from './frameworks/detector.js'
import { NodeRequestState, type RequestPolicy } from './request-state.js'
import type { RouteTable } from './route-table.js'

/** Calls the app's listeners with an event's name and arguments. */
export type Emit = (args: unknown[]) => boolean

/** Takes each request of one server before the app does, and times it. */
export class RequestDispatcher implements ServerHost {
  readonly server: Server
  readonly settings: Settings
  readonly frameworks: FrameworkDetector
  readonly #routes: RouteTable
  readonly #policy: RequestPolicy

  constructor(server: Server, routes: RouteTable, policy: RequestPolicy) {
    this.server = server
    this.settings = routes.settings
    this.frameworks = new FrameworkDetector(server, routes)
    this.#routes = routes
    this.#policy = policy
  }

  dispatch(exchange: Exchange, emit: Emit, args: unknown[]): boolean {
    if (!this.isNew(exchange)) return emit(args)
    exchange.claimed = true
    const state = new NodeRequestState(this.startTiming(exchange), this.#routes, this.#policy)
    const express = this.frameworks.track(state)
    bindEvents(exchange)
    const hadListeners = within(state, callListeners, emit, args)
    // Under Express the line waits for the route.
    if (!express.hasEnteredRouter) state.logCalling()
    return hadListeners
  }

  /** Node has answered by itself, as it does when `Host` is missing. */
  unrouted(exchange: Exchange): void {
    exchange.url = exchange.req.url ?? ''
    this.frameworks.learnAround(exchange.url)
    this.startTiming(exchange)
  }

  clientError(code: string): void {
    this.settings.metrics.countClientError(code)
  }

  /** A listener may pass a request on, as from `checkContinue` to `request`, and the Fastify plugin may have it. */
  protected isNew(exchange: Exchange): boolean {
    return !exchange.claimed && exchange.host === this
  }

  protected startTiming(exchange: Exchange, Kind: typeof Timing = Timing): Timing {
    const secure = (exchange.req.socket as TLSSocket | undefined)?.encrypted === true
    return new Kind(exchange, this.#routes.unmatched, secure, exchange.arrivedAt)
  }
}

function callListeners(state: NodeRequestState, emit: Emit, args: unknown[]): boolean {
  try {
    return emit(args)
  } catch (thrown) {
    // The error goes on to end the process, or to the app's `uncaughtException` listener.
    state.fail(thrown)
    throw thrown
  }
}
