import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { bindEvents, within } from './context.js'
import { toError } from './errors.js'
import { Exchange, exchangeOf, kExchange } from './exchange.js'
import { Internals, lineage, type RouteContext } from './internals.js'
import { applies } from './paths/mapping.js'
import { targetPath } from './paths/request-path.js'
import { Template } from './paths/template.js'
import { Plan, type Report } from './plan.js'
import { type Entry, Stage } from './registry.js'
import { markRoute } from './route.js'
import { preHandle } from './runner.js'
import { interceptSend, noticeOtherAnswers } from './send.js'
import { released } from './waits.js'
import { type ServerHost, watchServers } from './wire/servers.js'
import { watch } from './wire/watch.js'

/** One registration of the plugin: its interceptors cover the routes of its scope. */
interface Registration {
  scope: FastifyInstance
  entries: Entry[]
  report: Report
}

/** Who wants to hear of what never reaches a route. */
export interface ServerListener {
  unrouted(exchange: Exchange): void
  clientError(code: string): void
}

const chains = new WeakMap<FastifyInstance, Chain>()

/** The chain's binding to one app. However often the plugin is registered, a request walks one ordered list. */
export class Chain implements ServerHost {
  readonly fastify: Internals
  readonly #registrations: Registration[] = []
  readonly #listeners: { scope: FastifyInstance; entry: Entry; listener: ServerListener }[] = []
  /** Null for a route outside every registration's scope. */
  readonly #plans = new Map<RouteContext, Plan | null>()

  static of(scope: FastifyInstance): Chain {
    const root = lineage(scope)[0] as FastifyInstance
    const chain = chains.get(root) ?? new Chain(root)
    chains.set(root, chain)
    return chain
  }

  private constructor(root: FastifyInstance) {
    this.fastify = new Internals(root)
    root.decorateRequest(kExchange, undefined)
    // Fastify passes over a Reply class that has no decorator, and the methods wrapped on it with it.
    root.decorateReply(kExchange, () => {})
    interceptSend(this.fastify)
    noticeOtherAnswers(this.fastify)
    this.fastify.prependHook('onRequest', (request, reply, done) => this.#arrive(request, reply, done))
    this.fastify.prependHook('onError', onError)
  }

  add(scope: FastifyInstance, entries: Entry[], report: Report): void {
    this.#registrations.push({ scope, entries, report })
    const needs = (stage: number): boolean => entries.some(entry => entry.stage === stage)
    if (needs(Stage.onRequest)) {
      scope.addHook('onRequest', (request, _reply, done) => advance(request, Stage.onRequest, done))
    }
    if (needs(Stage.preParsing)) {
      scope.addHook('preParsing', (request, _reply, _payload, done) => advance(request, Stage.preParsing, done))
    }
    if (needs(Stage.preHandler)) {
      scope.addHook('preHandler', (request, _reply, done) => advance(request, Stage.preHandler, done))
    }
  }

  /** The registrations that cover a scope, outermost first. */
  covering(scope: FastifyInstance): Registration[] {
    return lineage(scope).flatMap(level => this.#registrations.filter(registration => registration.scope === level))
  }

  listen(scope: FastifyInstance, entry: Entry, listener: ServerListener): void {
    if (this.#listeners.length === 0) watchServers(this.fastify, this)
    this.#listeners.push({ scope, entry, listener })
  }

  /** Resolves when every exchange that has ended has had its `afterCompletion`. */
  settled(): Promise<void> {
    return released(this)
  }

  unrouted(exchange: Exchange): void {
    const { rules } = this.fastify
    exchange.url = exchange.req.url ?? ''
    const path = targetPath(exchange.url, rules)
    const readings = new Template(undefined, rules).readings(path)
    const covers = (scope: FastifyInstance): boolean =>
      scope.prefix === '' || `${path}/`.startsWith(scope.prefix.replace(/\/?$/, '/'))
    this.#listeners.find(({ scope, entry }) => covers(scope) && applies(entry, readings))?.listener.unrouted(exchange)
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
    while (exchange.request !== undefined) exchange = exchange.forwardedTo ?? forward(exchange, this)
    exchange.claimed = true
    exchange.request = request
    exchange.reply = reply
    exchange.plan = plan
    exchange.url = request.url
    exchange.steps = plan.stepsFor(exchange.url)
    ;(request as { [kExchange]?: Exchange })[kExchange] = exchange
    bindEvents(exchange)
    within(exchange, preHandle, Stage.arrival, done)
  }

  #planFor(context: RouteContext): Plan | null {
    let plan = this.#plans.get(context)
    if (plan !== undefined) return plan
    const covering = this.covering(context.server)
    const entries = covering.flatMap(registration => registration.entries)
    plan = covering[0] === undefined ? null : new Plan(this.fastify, context, entries, covering[0].report)
    if (plan !== null) markRoute(plan)
    this.#plans.set(context, plan)
    return plan
  }
}

function forward(from: Exchange, host: Chain): Exchange {
  const to = new Exchange(from.req, from.res, host)
  from.forwardedTo = to
  to.forwardedFrom = from
  to.outcome = from.outcome
  to.completed = from.completed
  return to
}

function advance(request: FastifyRequest, stage: number, done: (error?: Error) => void): void {
  const exchange = exchangeOf(request)
  // `callNotFound()` runs the preHandler hooks again, for the not-found handler, perhaps from inside a guard.
  if (exchange === undefined || exchange.plan.fastify.contextOf(request) !== exchange.plan.context) done()
  else if (exchange.deciding === undefined && exchange.stoppedBy === undefined) within(exchange, preHandle, stage, done)
}

/** The error as it was thrown, whatever an error handler goes on to make of it. */
function onError(request: FastifyRequest, _reply: FastifyReply, thrown: unknown, done: () => void): void {
  const exchange = exchangeOf(request)
  if (exchange !== undefined && exchange.outcome === undefined) exchange.error ??= toError(thrown)
  done()
}
