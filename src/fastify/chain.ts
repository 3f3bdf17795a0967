import type { FastifyInstance, FastifyReply, FastifyRequest, onRequestHookHandler } from 'fastify'
import { applies } from '../chain/paths/mapping.js'
import { RouteTemplate } from '../chain/paths/template.js'
import { type InterceptorEntry, Stage } from '../chain/registry.js'
import { type Done, preHandle } from '../chain/runner.js'
import { ChainState, chainStateOf, kChainState } from '../chain/state.js'
import { bindEvents, within } from '../wire/context.js'
import { toError } from '../wire/errors.js'
import { type Exchange, exchangeOf } from '../wire/exchange.js'
import type { ServerHost } from '../wire/servers.js'
import { targetPath } from '../wire/target.js'
import { released } from '../wire/waits.js'
import { watch } from '../wire/watch.js'
import { Internals, lineage, type RouteContext } from './internals.js'
import { instrumentRoute } from './route.js'
import { type ChainLog, RoutePlan } from './route-plan.js'
import { interceptOtherReplies, interceptSend } from './send.js'
import { watchServers } from './servers.js'

/** One registration of the plugin. Its interceptors cover the routes of its scope. */
interface Registration {
  scope: FastifyInstance
  entries: InterceptorEntry[]
  chainLog: ChainLog
}

/** Is told about requests and connection errors that never reach a route. */
export interface ServerListener {
  unrouted(exchange: Exchange): void
  clientError(code: string): void
}

const chains = new WeakMap<FastifyInstance, Chain>()

/** Connects the chain to one Fastify app. All registrations of the plugin share it, so a request has one chain. */
export class Chain implements ServerHost {
  readonly fastify: Internals
  readonly #registrations: Registration[] = []
  readonly #listeners: { scope: FastifyInstance; entry: InterceptorEntry; listener: ServerListener }[] = []
  readonly #stages = new Map<object, number>()
  /** Null for a route outside every registration's scope. */
  readonly #plans = new Map<RouteContext, RoutePlan | null>()

  static of(scope: FastifyInstance): Chain {
    const root = lineage(scope)[0] as FastifyInstance
    const chain = chains.get(root) ?? new Chain(root)
    chains.set(root, chain)
    return chain
  }

  private constructor(root: FastifyInstance) {
    this.fastify = new Internals(root)
    root.decorateRequest(kChainState, undefined)
    // Fastify skips a Reply class that has no decorators, and would then skip the methods that are wrapped on it.
    root.decorateReply(kChainState, () => {})
    interceptSend(this.fastify)
    interceptOtherReplies(this.fastify)
    this.fastify.prependHook('onRequest', (request, reply, done) => this.#arrive(request, reply, done))
    this.fastify.prependHook('onError', onError)
  }

  add(scope: FastifyInstance, entries: InterceptorEntry[], chainLog: ChainLog): void {
    this.#registrations.push({ scope, entries, chainLog })
    for (const name of ['onRequest', 'preParsing', 'preHandler'] as const) {
      const stage = Stage[name]
      if (!entries.some(entry => entry.stage === stage)) continue
      const hook =
        name === 'preParsing'
          ? (request: FastifyRequest, _reply: unknown, _payload: unknown, done: Done) =>
              this.#advance(request, stage, done)
          : (request: FastifyRequest, _reply: unknown, done: Done) => this.#advance(request, stage, done)
      this.#stages.set(hook, stage)
      scope.addHook(name as 'onRequest', hook as onRequestHookHandler)
    }
  }

  /** The stage that one of the chain's hooks runs. Any other hook runs none, which counts as `arrival`. */
  stageOf(hook: object): number {
    return this.#stages.get(hook) ?? Stage.arrival
  }

  /** The registrations that cover a scope, outermost first. */
  covering(scope: FastifyInstance): Registration[] {
    return lineage(scope).flatMap(level => this.#registrations.filter(registration => registration.scope === level))
  }

  listen(scope: FastifyInstance, entry: InterceptorEntry, listener: ServerListener): void {
    if (this.#listeners.length === 0) watchServers(this.fastify, this)
    this.#listeners.push({ scope, entry, listener })
  }

  /** Resolves when `afterCompletion` has finished for every request that has ended. */
  settled(): Promise<void> {
    return released(this)
  }

  unrouted(exchange: Exchange): void {
    const { rules } = this.fastify
    exchange.url = exchange.req.url ?? ''
    const path = targetPath(exchange.url, rules)
    const interpretations = new RouteTemplate(undefined, rules).interpretations(path)
    const covers = (scope: FastifyInstance): boolean =>
      scope.prefix === '' || `${path}/`.startsWith(scope.prefix.replace(/\/?$/, '/'))
    this.#listeners
      .find(({ scope, entry }) => covers(scope) && applies(entry, interpretations))
      ?.listener.unrouted(exchange)
  }

  clientError(code: string): void {
    this.#listeners[0]?.listener.clientError(code)
  }

  #arrive(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
    const plan = this.#planFor(this.fastify.contextOf(request))
    if (plan === null) {
      const outside = exchangeOf(reply.raw)
      if (outside !== undefined) outside.claimed = true
      done()
      return
    }
    let exchange = watch(request.raw, reply.raw, this)
    while (exchange.handling !== undefined) exchange = exchange.forwardedTo ?? exchange.forward(this)
    exchange.claimed = true
    exchange.url = request.url
    const state = new ChainState(exchange, request, reply, plan)
    exchange.handling = state
    ;(request as { [kChainState]?: ChainState })[kChainState] = state
    bindEvents(exchange)
    within(state, preHandle, Stage.arrival, done)
  }

  #advance(request: FastifyRequest, stage: number, done: Done): void {
    const state = chainStateOf(request)
    // `callNotFound()` runs the preHandler hooks again, for the not-found handler, perhaps from inside a guard.
    if (state === undefined || this.fastify.contextOf(request) !== (state.plan as RoutePlan).context) done()
    else if (state.runningStep === undefined && state.stoppedBy === undefined) within(state, preHandle, stage, done)
  }

  #planFor(context: RouteContext): RoutePlan | null {
    let plan = this.#plans.get(context)
    if (plan !== undefined) return plan
    const covering = this.covering(context.server)
    const entries = covering.flatMap(registration => registration.entries)
    plan = covering[0] === undefined ? null : new RoutePlan(this.fastify, context, entries, covering[0].chainLog)
    if (plan !== null) instrumentRoute(plan)
    this.#plans.set(context, plan)
    return plan
  }
}

/** Records the original error, before an error handler can replace it. */
function onError(request: FastifyRequest, _reply: FastifyReply, thrown: unknown, done: () => void): void {
  const exchange = chainStateOf(request)?.exchange
  if (exchange !== undefined && exchange.outcome === undefined) exchange.error ??= toError(thrown)
  done()
}
