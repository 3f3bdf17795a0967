import { performance } from 'node:perf_hooks'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../chain/contract.js'
import { type InterceptorEntry, kObserves } from '../chain/registry.js'
import { chainStateOf } from '../chain/state.js'
import type { Log } from '../log/log.js'
import { RouteTiming } from '../timing/route-timing.js'
import type { Settings } from '../timing/set-up.js'
import { Timing } from '../timing/timing.js'
import { attach } from './attach.js'
import type { Chain } from './chain.js'
import { lineage } from './internals.js'
import { kScrape } from './metrics-route.js'
import { checkTiming, type TimingOptions } from './options.js'
import type { RoutePlan } from './route-plan.js'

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
  readonly #routes = new WeakMap<RoutePlan, RouteTiming | null>()

  constructor(options: TimingOptions = {}) {
    checkTiming(options)
    this.#options = options
  }

  preHandle(request: FastifyRequest, reply: FastifyReply): boolean {
    const state = chainStateOf(request)
    if (state === undefined) return true
    const { exchange } = state
    // A request is recorded once, by the first LogInterceptor that it meets.
    if (exchange.observer !== undefined || exchange.forwardedFrom?.observer) return true
    const route = this.#routeFor(state.plan as RoutePlan)
    if (route === null) return true
    const start = state.passed === 0 ? exchange.arrivedAt : performance.now()
    const timing = new Timing(exchange, route, request.protocol === 'https', start)
    if (request.id !== timing.id) replaceId(request, reply, timing.id)
    reply.header(route.settings.ids.header, timing.id)
    state.observedBy = this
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
  [kAttach](scope: FastifyInstance, chain: Chain, entry: InterceptorEntry, defaults: TimingOptions): Log {
    const own = Object.entries(this.#options).filter(([, value]) => value !== undefined)
    const settings = attach(scope, chain, entry, { ...defaults, ...Object.fromEntries(own) })
    this.#settings.set(scope, settings)
    return settings.log
  }

  #timingOf(request: FastifyRequest): Timing | undefined {
    const state = chainStateOf(request)
    return state?.observedBy === this ? (state.exchange.observer as Timing) : undefined
  }

  #routeFor(plan: RoutePlan): RouteTiming | null {
    let route = this.#routes.get(plan)
    if (route !== undefined) return route
    const { server, config, logLevel } = plan.context
    const settings = lineage(server).flatMap(scope => this.#settings.get(scope) ?? [])[0]
    const timed = plan.steps.filter(step => step.segment >= 0)
    route =
      settings === undefined || kScrape in config
        ? null
        : new RouteTiming(settings, { template: plan.label, logLevel, timed })
    this.#routes.set(plan, route)
    return route
  }
}

/** Replaces an ID that Fastify chose itself: from its unchecked `requestIdHeader`, or a scope's own `genReqId`. */
function replaceId(request: FastifyRequest, reply: FastifyReply, id: string): void {
  const { server, routeOptions } = request
  const label = server.initialConfig.requestIdLogLabel ?? 'reqId'
  const options = routeOptions.logLevel ? { level: routeOptions.logLevel } : {}
  request.id = id
  request.log = server.childLoggerFactory(server.log, { [label]: id }, options, request.raw)
  reply.log = request.log
}
