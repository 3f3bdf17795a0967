import type { FastifyReply, FastifyRequest } from 'fastify'
import { currentExchange } from '../wire/context.js'
import type { Exchange, Handling } from '../wire/exchange.js'
import type { ChainPlan, ChainStep } from './plan.js'

/** The handler has not run; it has, and nothing is sent yet; or an answer has begun. */
export type ReplyProgress = 'before' | 'handling' | 'answered'

/** A route's plan, with the operations that the Fastify binding provides. */
export interface BoundPlan extends ChainPlan {
  /** Whether the app has set a status. This tells `reply.code(200)` from the default 200. */
  hasStatus(reply: FastifyReply): boolean
  /** Logs an interceptor's fault that must not fail the request. */
  report(message: string, error: unknown, state: ChainState): void
  /** Called when the request is over. Runs the `afterCompletion` phase. */
  complete(state: ChainState): void
}

/** One request's way through the chain: what the chain adds to its exchange. */
export class ChainState implements Handling {
  readonly exchange: Exchange
  readonly request: FastifyRequest
  readonly reply: FastifyReply
  readonly plan: BoundPlan
  readonly steps: ChainStep[]

  /** The cursor: steps before it have let the request pass. */
  passed = 0
  /** Steps before this are still to have their `postHandle`. */
  postHandleEnd = 0
  /** Steps from here up to `passed` are still owed their `afterCompletion`. */
  completed = 0
  /** The step whose `preHandle` is running. */
  runningStep: ChainStep | undefined = undefined
  stoppedBy: string | undefined = undefined
  progress: ReplyProgress = 'before'
  /** The payload, while it is held for `postHandle` and rendering. */
  result: { payload: unknown } | undefined = undefined
  /** Whether the held payload has outlasted the `send` that brought it. */
  deferred = false
  /** The interceptor that set the exchange's observer. */
  observedBy: object | undefined = undefined
  values: Map<object, unknown> | undefined = undefined

  constructor(exchange: Exchange, request: FastifyRequest, reply: FastifyReply, plan: BoundPlan) {
    this.exchange = exchange
    this.request = request
    this.reply = reply
    this.plan = plan
    this.steps = plan.stepsFor(exchange.url)
  }

  get params(): unknown {
    return this.request.params
  }

  /** Something other than `send` has begun to answer. If the handler has not run yet, it never will. */
  answer(): void {
    if (this.progress === 'before') this.progress = 'answered'
  }

  complete(): void {
    this.plan.complete(this)
  }
}

/** Holds the state on Fastify's request. */
export const kChainState = Symbol('splittime.chainState')

export function chainStateOf(request: FastifyRequest): ChainState | undefined {
  return (request as { [kChainState]?: ChainState })[kChainState]
}

/** The state of the request whose code is running. */
export function currentChainState(): ChainState | undefined {
  const handling = currentExchange()?.handling
  return handling instanceof ChainState ? handling : undefined
}
