// The three phases. Each is a loop over the steps that stays synchronous until it meets a promise, and from there on
// is driven by one async function: awaiting costs less than a `then` with two new closures for each step.
import { isThenable } from '../timing/thenable.js'
import { within } from '../wire/context.js'
import { codedError, toError } from '../wire/errors.js'
import { Segment } from '../wire/exchange.js'
import { hold, PATIENCE_MS } from '../wire/waits.js'
import type { Step } from './plan.js'
import type { ChainState } from './state.js'

export type Done = (error?: Error) => void
type Pending = PromiseLike<unknown> | undefined

/** A reply is a thenable too, which waits for the response. `return reply.send()` and `reply.header()` give one. */
const isPending = (result: unknown, { reply }: ChainState): result is PromiseLike<unknown> =>
  result instanceof Promise || (result !== reply && isThenable(result))

/** Moves the cursor as far as `stage` allows. Calls `done` unless the request was answered. */
export function preHandle(passage: ChainState, stage: number, done: Done): void {
  const pending = askSteps(passage, stage, done)
  if (pending !== undefined) awaitVerdicts(passage, stage, done, pending)
}

async function awaitVerdicts(passage: ChainState, stage: number, done: Done, first: Pending): Promise<void> {
  for (let pending = first; pending !== undefined; pending = askSteps(passage, stage, done)) {
    let verdict: unknown
    try {
      verdict = await pending
    } catch (thrown) {
      return refuse(passage, thrown, done)
    }
    if (!accept(passage, verdict, done)) return
  }
}

/** Returns the first verdict that is a promise. */
function askSteps(passage: ChainState, stage: number, done: Done): Pending {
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
      return undefined
    }
    if (isPending(verdict, passage)) return verdict
    if (!accept(passage, verdict, done)) return undefined
  }
  resume(passage, done)
  return undefined
}

/** Acts on what a `preHandle` returned, and says whether the walk goes on. */
function accept(passage: ChainState, verdict: unknown, done: Done): boolean {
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

function refuse(passage: ChainState, thrown: unknown, done: Done): void {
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

function resume(passage: ChainState, done: Done, error?: Error): void {
  passage.exchange.enter(Segment.hooks)
  done(error)
  settleLatecomers(passage)
}

/** Steps that let the request pass after its client had left are owed their `afterCompletion` at once. */
function settleLatecomers(passage: ChainState): void {
  if (passage.exchange.completed) afterCompletion(passage)
}

export interface AfterPostHandle {
  proceed(passage: ChainState): void
  fail(passage: ChainState, thrown: unknown): void
}

/** Runs the steps before `end` in reverse, on the payload that is held in `passage.result`. */
export function postHandle(passage: ChainState, end: number, after: AfterPostHandle): void {
  passage.unposted = end
  const pending = postSteps(passage, after)
  if (pending !== undefined) awaitPosts(passage, after, pending)
}

async function awaitPosts(passage: ChainState, after: AfterPostHandle, first: Pending): Promise<void> {
  passage.awaited = true
  for (let pending = first; pending !== undefined; pending = postSteps(passage, after)) {
    try {
      await pending
    } catch (thrown) {
      return after.fail(passage, thrown)
    }
  }
}

function postSteps(passage: ChainState, after: AfterPostHandle): Pending {
  const { steps, request, reply, result, exchange } = passage
  if (result === undefined) return undefined // A timeout has answered meanwhile.
  // Once the client has left, `afterCompletion` has run, and no `postHandle` may follow that.
  while (passage.unposted > 0 && exchange.outcome === undefined) {
    const step = steps[--passage.unposted] as Step
    if (step.postHandle === undefined) continue
    exchange.enter(step.segment + 1)
    try {
      const returned: unknown = step.postHandle(request, reply, result)
      if (isPending(returned, passage)) return returned
    } catch (thrown) {
      after.fail(passage, thrown)
      return undefined
    }
  }
  after.proceed(passage)
  return undefined
}

/** Runs every `afterCompletion` that is owed, in reverse. */
export function afterCompletion(passage: ChainState): void {
  const { settled, passed } = passage
  passage.settled = passed
  if (passed > settled) within(passage, unwind, settled, passed)
}

/** The steps from `start` up to `end` are still to be told. The one at `end` is the last that was. */
interface Owed {
  readonly start: number
  end: number
}

function unwind(passage: ChainState, start: number, end: number): void {
  const owed = { start, end }
  const pending = tellSteps(passage, owed)
  if (pending !== undefined) awaitCompletions(passage, owed, pending)
}

async function awaitCompletions(passage: ChainState, owed: Owed, first: Pending): Promise<void> {
  const { host, observer } = passage.exchange
  if (observer?.urgent) observer.finish()
  const wait = hold(host, overdue => {
    if (overdue) complain(passage, owed.end, `has not ended after ${PATIENCE_MS} ms, so the chain goes on without it`)
    within(passage, unwind, owed.start, owed.end)
  })
  for (let pending = first; pending !== undefined; pending = tellSteps(passage, owed)) {
    try {
      await pending
    } catch (thrown) {
      complain(passage, owed.end, 'threw', toError(thrown))
    }
    if (!wait.renew()) return // The chain has gone on without it.
  }
  wait.drop()
}

function tellSteps(passage: ChainState, owed: Owed): Pending {
  const { steps, request, reply, exchange } = passage
  while (owed.end > owed.start) {
    const step = steps[--owed.end] as Step
    if (step.afterCompletion === undefined) continue
    if (step.segment >= 0) exchange.observer?.enter(step.segment + 2)
    try {
      const returned: unknown = step.afterCompletion(request, reply, exchange.error)
      if (isPending(returned, passage)) return returned
    } catch (thrown) {
      complain(passage, owed.end, 'threw', toError(thrown))
    }
  }
  return undefined
}

function complain(passage: ChainState, at: number, what: string, error?: Error): void {
  passage.plan.report(`${(passage.steps[at] as Step).name}.afterCompletion ${what}`, error, passage)
}
