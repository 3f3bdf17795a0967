import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Chain } from '../chain/chain.js'
import type { HandlerInterceptor } from '../chain/contract.js'
import { exchangeOf } from '../chain/exchange.js'
import { lineage } from '../chain/internals.js'
import type { Plan } from '../chain/plan.js'
import { type Entry, kObserves } from '../chain/registry.js'
import type { Log } from '../log/log.js'
import { kScrape } from '../metrics/endpoint.js'
import { checkTimingOptions, type TimingOptions } from './options.js'
import { setUp } from './set-up.js'
import { RouteTiming, type Settings, Timing } from './timing.js'

export const kAttach = Symbol('splittime.attach')

/**
 * Gives each request an ID, logs its response and completion durations, and exports them as histograms. The plugin
 * adds one by itself; add your own to choose its paths or its place in the order.
 *
 * @example registry.addInterceptor(new LogInterceptor({ slowMs: 250 })).excludePathPatterns('/healthz')
 */
export class LogInterceptor implements HandlerInterceptor {
  readonly stage = 'onRequest'
  /** @internal */
  readonly [kObserves] = true
  readonly #options: TimingOptions
  readonly #settings = new WeakMap<FastifyInstance, Settings>()
  /** Null for a route that is not timed. */
  readonly #routes = new WeakMap<Plan, RouteTiming | null>()

  constructor(options: TimingOptions = {}) {
    checkTimingOptions(options)
    this.#options = options
  }

  preHandle(request: FastifyRequest, reply: FastifyReply): boolean {
    const exchange = exchangeOf(request)
    // A request is recorded once, by the first LogInterceptor that it meets.
    if (exchange === undefined || exchange.observer !== undefined || exchange.forwardedFrom?.observer) return true
    const route = this.#routeFor(exchange.plan)
    if (route === null) return true
    const timing = new Timing(exchange, route, request.protocol === 'https')
    if (request.id !== timing.id) replaceId(request, reply, timing.id)
    reply.header(route.settings.ids.header, timing.id)
    exchange.observedBy = this
    timing.calling()
    return true
  }

  postHandle(request: FastifyRequest, _reply?: FastifyReply, _result?: { payload: unknown }): void {
    this.#timingOf(request)?.responded()
  }

  afterCompletion(request: FastifyRequest, _reply?: FastifyReply, _error?: Error): void {
    this.#timingOf(request)?.finish()
  }

  /** @internal */
  [kAttach](scope: FastifyInstance, chain: Chain, entry: Entry, defaults: TimingOptions): Log {
    const own = Object.entries(this.#options).filter(([, value]) => value !== undefined)
    const settings = setUp(scope, chain, entry, { ...defaults, ...Object.fromEntries(own) })
    this.#settings.set(scope, settings)
    return settings.log
  }

  #timingOf(request: FastifyRequest): Timing | undefined {
    const exchange = exchangeOf(request)
    return exchange?.observedBy === this ? (exchange.observer as Timing) : undefined
  }

  #routeFor(plan: Plan): RouteTiming | null {
    let route = this.#routes.get(plan)
    if (route !== undefined) return route
    const { server, config } = plan.context
    const settings = lineage(server).flatMap(scope => this.#settings.get(scope) ?? [])[0]
    route = settings === undefined || kScrape in config ? null : new RouteTiming(settings, plan)
    this.#routes.set(plan, route)
    return route
  }
}

/** Fastify made another ID: from its own `requestIdHeader`, unchecked, or in a scope with its own `genReqId`. */
function replaceId(request: FastifyRequest, reply: FastifyReply, id: string): void {
  const { server, routeOptions } = request
  const label = server.initialConfig.requestIdLogLabel ?? 'reqId'
  const options = routeOptions.logLevel ? { level: routeOptions.logLevel } : {}
  request.id = id
  request.log = server.childLoggerFactory(server.log, { [label]: id }, options, request.raw)
  reply.log = request.log
}
