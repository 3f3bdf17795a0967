// The three phases. Each is a loop over the steps that stays synchronous until it meets a promise.
import { within } from './context.js'
import { codedError, toError } from './errors.js'
import type { Exchange } from './exchange.js'
import { Segment, type Step } from './plan.js'
import { isThenable } from './thenable.js'
import { hold, PATIENCE_MS } from './waits.js'

type Done = (error?: Error) => void

/** Moves the cursor as far as `stage` allows. Calls `done` unless the request was answered. */
export function preHandle(exchange: Exchange, stage: number, done: Done): void {
  const { steps, request, reply } = exchange
  for (let step = steps[exchange.passed]; step !== undefined && step.stage <= stage; step = steps[exchange.passed]) {
    if (step.preHandle === undefined) {
      exchange.passed++
      continue
    }
    exchange.enter(step.segment)
    exchange.deciding = step
    let verdict: unknown
    try {
      verdict = step.preHandle(request, reply)
    } catch (thrown) {
      refuse(exchange, thrown, done)
      return
    }
    // A reply is a thenable too, and `return reply.send()` is a habit in Fastify.
    if (verdict !== reply && isThenable(verdict)) {
      Promise.resolve(verdict).then(
        settled => accept(exchange, settled, done) && preHandle(exchange, stage, done),
        thrown => refuse(exchange, thrown, done),
      )
      return
    }
    if (!accept(exchange, verdict, done)) return
  }
  resume(exchange, done)
}

/** Acts on what a `preHandle` returned, and says whether the walk goes on. */
function accept(exchange: Exchange, verdict: unknown, done: Done): boolean {
  const { reply, plan } = exchange
  const { name } = exchange.deciding as Step
  // `reply.sent` would still be false while an async `onSend` hook or not-found handler is at work.
  const answered = exchange.progress !== 'before'
  if (typeof verdict !== 'boolean' && !answered) {
    const kind = verdict === undefined || verdict === null ? verdict : `a value of type ${typeof verdict}`
    const message = `${name}.preHandle returned ${kind}. It must return true to continue, or false to stop`
    refuse(exchange, codedError('SPLITTIME_BAD_VERDICT', message), done)
    return false
  }
  exchange.deciding = undefined
  if (verdict === true) exchange.passed++
  if (verdict === true && !answered) return true
  if (verdict === false || exchange.error === undefined) exchange.stoppedBy = name
  if (!answered) reply.code(plan.fastify.hasStatus(reply) ? reply.statusCode : 403).send()
  settleLatecomers(exchange)
  return false
}

function refuse(exchange: Exchange, thrown: unknown, done: Done): void {
  const { name } = exchange.deciding as Step
  exchange.deciding = undefined
  if (exchange.progress !== 'before') {
    exchange.error ??= toError(thrown)
    exchange.plan.report(`${name}.preHandle threw after the reply was sent`, thrown, exchange.request.id)
    settleLatecomers(exchange)
  } else {
    // Fastify takes a falsy error for success, which would let the request through.
    resume(exchange, done, (thrown || toError(thrown)) as Error)
  }
}

function resume(exchange: Exchange, done: Done, error?: Error): void {
  exchange.enter(Segment.hooks)
  done(error)
  settleLatecomers(exchange)
}

/** Steps that let the request pass after its client had left are owed their `afterCompletion` at once. */
function settleLatecomers(exchange: Exchange): void {
  if (exchange.completed) afterCompletion(exchange)
}

export interface AfterPostHandle {
  proceed(exchange: Exchange): void
  fail(exchange: Exchange, thrown: unknown): void
}

/** Runs the steps before `end` in reverse, on the payload that is held in `exchange.result`. */
export function postHandle(exchange: Exchange, end: number, after: AfterPostHandle): void {
  const { steps, request, reply, result } = exchange
  if (result === undefined) return // A timeout has answered meanwhile.
  // Once the client has left, `afterCompletion` has run, and no `postHandle` may follow that.
  for (let at = end - 1; at >= 0 && exchange.outcome === undefined; at--) {
    const step = steps[at] as Step
    if (step.postHandle === undefined) continue
    exchange.enter(step.segment + 1)
    let pending: unknown
    try {
      pending = step.postHandle(request, reply, result)
    } catch (thrown) {
      after.fail(exchange, thrown)
      return
    }
    // `reply.header()` returns the reply, which as a thenable would wait for the response that is held here.
    if (pending !== reply && isThenable(pending)) {
      exchange.awaited = true
      Promise.resolve(pending).then(
        () => postHandle(exchange, at, after),
        thrown => after.fail(exchange, thrown),
      )
      return
    }
  }
  after.proceed(exchange)
}

/** Runs every `afterCompletion` that is owed, in reverse. */
export function afterCompletion(exchange: Exchange): void {
  const { settled, passed } = exchange
  exchange.completed = true
  exchange.settled = passed
  if (passed > settled) within(exchange, unwind, settled, passed)
}

function unwind(exchange: Exchange, start: number, end: number): void {
  const { steps, request, reply, error } = exchange
  for (let at = end - 1; at >= start; at--) {
    const step = steps[at] as Step
    if (step.afterCompletion === undefined) continue
    if (step.segment >= 0) exchange.observer?.enter(step.segment + 2)
    try {
      const pending: unknown = step.afterCompletion(request, reply, error)
      if (pending === reply || !isThenable(pending)) continue
      const proceed = hold(exchange.host, overdue => {
        if (overdue) complain(exchange, step, `has not ended after ${PATIENCE_MS} ms, so the chain goes on without it`)
        within(exchange, unwind, start, at)
      })
      Promise.resolve(pending).then(proceed, thrown => {
        complain(exchange, step, 'threw', toError(thrown))
        proceed()
      })
      return
    } catch (thrown) {
      complain(exchange, step, 'threw', toError(thrown))
    }
  }
}

function complain({ plan, request }: Exchange, step: Step, what: string, error?: Error): void {
  plan.report(`${step.name}.afterCompletion ${what}`, error, request.id)
}
