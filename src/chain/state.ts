import type { FastifyReply, FastifyRequest } from 'fastify'
import { currentExchange } from '../wire/context.js'
import type { Exchange, Handling } from '../wire/exchange.js'
import type { ChainPlan, ChainStep } from './plan.js'

/**
 * `before`: the handler has not run. `handling`: it was called, and has sent nothing. `answered`: a reply has begun.
 */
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

/** One request's position in the chain. runner.ts advances it. */
export class ChainState implements Handling {
  readonly exchange: Exchange
  readonly request: FastifyRequest
  readonly reply: FastifyReply
  readonly plan: BoundPlan
  readonly steps: ChainStep[]

  /** The cursor: the number of steps that have let the request pass. */
  passed = 0
  /** Steps before this index have not run `postHandle` yet. It counts down. */
  postHandleEnd = 0
  /** Steps from this index up to `passed` have not run `afterCompletion` yet. */
  completed = 0
  /** The step whose `preHandle` is running. */
  runningStep: ChainStep | undefined = undefined
  /** The name of the interceptor that stopped the request. */
  stoppedBy: string | undefined = undefined
  progress: ReplyProgress = 'before'
  /** The payload, while it is held for `postHandle` and rendering. */
  result: { payload: unknown } | undefined = undefined
  /** True once the payload is held past the return of `reply.send()`, by an async `postHandle` or by rendering. */
  deferred = false
  /** The LogInterceptor that times this request. */
  observedBy: object | undefined = undefined
  /** The value of each RequestValue. */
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

  /** Called when a reply begins without `reply.send()`. If the handler has not run yet, it never will. */
  answer(): void {
    if (this.progress === 'before') this.progress = 'answered'
  }

  complete(): void {
    this.plan.complete(this)
  }
}

/** The key of the ChainState on Fastify's request. */
export const kChainState = Symbol('splittime.chainState')

export function chainStateOf(request: FastifyRequest): ChainState | undefined {
  return (request as { [kChainState]?: ChainState })[kChainState]
}

/** The state of the request whose code is running now. */
export function currentChainState(): ChainState | undefined {
  const handling = currentExchange()?.handling
  return handling instanceof ChainState ? handling : undefined
}
