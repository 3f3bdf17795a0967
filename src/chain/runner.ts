// The three phases. Each is a loop over the steps that stays synchronous until it meets a promise.

import { isThenable } from '../timing/thenable.js'
import { within } from '../wire/context.js'
import { codedError, toError } from '../wire/errors.js'
import { Segment } from '../wire/exchange.js'
import { hold, PATIENCE_MS } from '../wire/waits.js'
import type { Passage } from './passage.js'
import type { Step } from './plan.js'

export type Done = (error?: Error) => void

/** Moves the cursor as far as `stage` allows. Calls `done` unless the request was answered. */
export function preHandle(passage: Passage, stage: number, done: Done): void {
  const { steps, request, reply } = passage
  for (let step = steps[passage.passed]; step !== undefined && step.stage <= stage; step = steps[passage.passed]) {
    if (step.preHandle === undefined) {
      passage.passed++
      continue
    }
    passage.exchange.enter(step.segment)
    passage.deciding = step
    let verdict: unknown
    try {
      verdict = step.preHandle(request, reply)
    } catch (thrown) {
      refuse(passage, thrown, done)
      return
    }
    // A reply is a thenable too, and `return reply.send()` is a habit in Fastify.
    if (verdict !== reply && isThenable(verdict)) {
      Promise.resolve(verdict).then(
        settled => accept(passage, settled, done) && preHandle(passage, stage, done),
        thrown => refuse(passage, thrown, done),
      )
      return
    }
    if (!accept(passage, verdict, done)) return
  }
  resume(passage, done)
}

/** Acts on what a `preHandle` returned, and says whether the walk goes on. */
function accept(passage: Passage, verdict: unknown, done: Done): boolean {
  const { reply, plan } = passage
  const { name } = passage.deciding as Step
  // `reply.sent` would still be false while an async `onSend` hook or not-found handler is at work.
  const answered = passage.progress !== 'before'
  if (typeof verdict !== 'boolean' && !answered) {
    const kind = verdict === undefined || verdict === null ? verdict : `a value of type ${typeof verdict}`
    const message = `${name}.preHandle returned ${kind}. It must return true to continue, or false to stop`
    refuse(passage, codedError('SPLITTIME_BAD_VERDICT', message), done)
    return false
  }
  passage.deciding = undefined
  if (verdict === true) passage.passed++
  if (verdict === true && !answered) return true
  if (verdict === false || passage.exchange.error === undefined) passage.stoppedBy = name
  if (!answered) reply.code(plan.hasStatus(reply) ? reply.statusCode : 403).send()
  settleLatecomers(passage)
  return false
}

function refuse(passage: Passage, thrown: unknown, done: Done): void {
  const { name } = passage.deciding as Step
  passage.deciding = undefined
  if (passage.progress !== 'before') {
    passage.exchange.error ??= toError(thrown)
    passage.plan.report(`${name}.preHandle threw after the reply was sent`, thrown, passage)
    settleLatecomers(passage)
  } else {
    // Fastify takes a falsy error for success, which would let the request through.
    resume(passage, done, (thrown || toError(thrown)) as Error)
  }
}

function resume(passage: Passage, done: Done, error?: Error): void {
  passage.exchange.enter(Segment.hooks)
  done(error)
  settleLatecomers(passage)
}

/** Steps that let the request pass after its client had left are owed their `afterCompletion` at once. */
function settleLatecomers(passage: Passage): void {
  if (passage.exchange.completed) afterCompletion(passage)
}

export interface AfterPostHandle {
  proceed(passage: Passage): void
  fail(passage: Passage, thrown: unknown): void
}

/** Runs the steps before `end` in reverse, on the payload that is held in `passage.result`. */
export function postHandle(passage: Passage, end: number, after: AfterPostHandle): void {
  const { steps, request, reply, result } = passage
  if (result === undefined) return // A timeout has answered meanwhile.
  // Once the client has left, `afterCompletion` has run, and no `postHandle` may follow that.
  for (let at = end - 1; at >= 0 && passage.exchange.outcome === undefined; at--) {
    const step = steps[at] as Step
    if (step.postHandle === undefined) continue
    passage.exchange.enter(step.segment + 1)
    let pending: unknown
    try {
      pending = step.postHandle(request, reply, result)
    } catch (thrown) {
      after.fail(passage, thrown)
      return
    }
    // `reply.header()` returns the reply, which as a thenable would wait for the response that is held here.
    if (pending !== reply && isThenable(pending)) {
      passage.awaited = true
      Promise.resolve(pending).then(
        () => postHandle(passage, at, after),
        thrown => after.fail(passage, thrown),
      )
      return
    }
  }
  after.proceed(passage)
}

/** Runs every `afterCompletion` that is owed, in reverse. */
export function afterCompletion(passage: Passage): void {
  const { settled, passed } = passage
  passage.settled = passed
  if (passed > settled) within(passage, unwind, settled, passed)
}

function unwind(passage: Passage, start: number, end: number): void {
  const { steps, request, reply } = passage
  const { error } = passage.exchange
  for (let at = end - 1; at >= start; at--) {
    const step = steps[at] as Step
    if (step.afterCompletion === undefined) continue
    if (step.segment >= 0) passage.exchange.observer?.enter(step.segment + 2)
    try {
      const pending: unknown = step.afterCompletion(request, reply, error)
      if (pending === reply || !isThenable(pending)) continue
      if (passage.exchange.observer?.urgent) passage.exchange.observer.finish()
      const proceed = hold(passage.exchange.host, overdue => {
        if (overdue) complain(passage, step, `has not ended after ${PATIENCE_MS} ms, so the chain goes on without it`)
        within(passage, unwind, start, at)
      })
      Promise.resolve(pending).then(proceed, thrown => {
        complain(passage, step, 'threw', toError(thrown))
        proceed()
      })
      return
    } catch (thrown) {
      complain(passage, step, 'threw', toError(thrown))
    }
  }
}

function complain(passage: Passage, step: Step, what: string, error?: Error): void {
  passage.plan.report(`${step.name}.afterCompletion ${what}`, error, passage)
}
