// The three phases. Each is a loop over the steps that stays synchronous until it meets a promise, and from there on
// is driven by one async function: awaiting costs less than a `then` with two new closures for each step.
import { isThenable } from '../timing/thenable.js'
import { within } from '../wire/context.js'
import { codedError, toError } from '../wire/errors.js'
import { Segment } from '../wire/exchange.js'
import { hold, PATIENCE_MS } from '../wire/waits.js'
import type { ChainStep } from './plan.js'
import type { ChainState } from './state.js'

export type Done = (error?: Error) => void
type Pending = PromiseLike<unknown> | undefined

/** A reply is a thenable too, which waits for the response. `return reply.send()` and `reply.header()` give one. */
const isPending = (result: unknown, { reply }: ChainState): result is PromiseLike<unknown> =>
  result instanceof Promise || (result !== reply && isThenable(result))

/** Moves the cursor as far as `stage` allows. Calls `done` unless the request was answered. */
export function preHandle(state: ChainState, stage: number, done: Done): void {
  const pending = askSteps(state, stage, done)
  if (pending !== undefined) awaitVerdicts(state, stage, done, pending)
}

async function awaitVerdicts(state: ChainState, stage: number, done: Done, first: Pending): Promise<void> {
  for (let pending = first; pending !== undefined; pending = askSteps(state, stage, done)) {
    let verdict: unknown
    try {
      verdict = await pending
    } catch (thrown) {
      return refuse(state, thrown, done)
    }
    if (!accept(state, verdict, done)) return
  }
}

/** Returns the first verdict that is a promise. */
function askSteps(state: ChainState, stage: number, done: Done): Pending {
  const { steps, request, reply } = state
  for (let step = steps[state.passed]; step !== undefined && step.stage <= stage; step = steps[state.passed]) {
    if (step.preHandle === undefined) {
      state.passed++
      continue
    }
    state.exchange.enter(step.segment)
    state.deciding = step
    let verdict: unknown
    try {
      verdict = step.preHandle(request, reply)
    } catch (thrown) {
      refuse(state, thrown, done)
      return undefined
    }
    if (isPending(verdict, state)) return verdict
    if (!accept(state, verdict, done)) return undefined
  }
  resume(state, done)
  return undefined
}

/** Acts on what a `preHandle` returned, and says whether the walk goes on. */
function accept(state: ChainState, verdict: unknown, done: Done): boolean {
  const { reply, plan } = state
  const { name } = state.deciding as ChainStep
  // `reply.sent` would still be false while an async `onSend` hook or not-found handler is at work.
  const answered = state.progress !== 'before'
  if (typeof verdict !== 'boolean' && !answered) {
    const kind = verdict === undefined || verdict === null ? verdict : `a value of type ${typeof verdict}`
    const message = `${name}.preHandle returned ${kind}. It must return true to continue, or false to stop`
    refuse(state, codedError('SPLITTIME_BAD_VERDICT', message), done)
    return false
  }
  state.deciding = undefined
  if (verdict === true) state.passed++
  if (verdict === true && !answered) return true
  if (verdict === false || state.exchange.error === undefined) state.stoppedBy = name
  if (!answered) reply.code(plan.hasStatus(reply) ? reply.statusCode : 403).send()
  settleLatecomers(state)
  return false
}

function refuse(state: ChainState, thrown: unknown, done: Done): void {
  const { name } = state.deciding as ChainStep
  state.deciding = undefined
  if (state.progress !== 'before') {
    state.exchange.error ??= toError(thrown)
    state.plan.report(`${name}.preHandle threw after the reply was sent`, thrown, state)
    settleLatecomers(state)
  } else {
    // Fastify takes a falsy error for success, which would let the request through.
    resume(state, done, (thrown || toError(thrown)) as Error)
  }
}

function resume(state: ChainState, done: Done, error?: Error): void {
  state.exchange.enter(Segment.hooks)
  done(error)
  settleLatecomers(state)
}

/** Steps that let the request pass after its client had left are owed their `afterCompletion` at once. */
function settleLatecomers(state: ChainState): void {
  if (state.exchange.completed) afterCompletion(state)
}

export interface AfterPostHandle {
  proceed(state: ChainState): void
  fail(state: ChainState, thrown: unknown): void
}

/** Runs the steps before `end` in reverse, on the payload that is held in `state.result`. */
export function postHandle(state: ChainState, end: number, after: AfterPostHandle): void {
  state.unposted = end
  const pending = postSteps(state, after)
  if (pending !== undefined) awaitPosts(state, after, pending)
}

async function awaitPosts(state: ChainState, after: AfterPostHandle, first: Pending): Promise<void> {
  state.awaited = true
  for (let pending = first; pending !== undefined; pending = postSteps(state, after)) {
    try {
      await pending
    } catch (thrown) {
      return after.fail(state, thrown)
    }
  }
}

function postSteps(state: ChainState, after: AfterPostHandle): Pending {
  const { steps, request, reply, result, exchange } = state
  if (result === undefined) return undefined // A timeout has answered meanwhile.
  // Once the client has left, `afterCompletion` has run, and no `postHandle` may follow that.
  while (state.unposted > 0 && exchange.outcome === undefined) {
    const step = steps[--state.unposted] as ChainStep
    if (step.postHandle === undefined) continue
    exchange.enter(step.segment + 1)
    try {
      const returned: unknown = step.postHandle(request, reply, result)
      if (isPending(returned, state)) return returned
    } catch (thrown) {
      after.fail(state, thrown)
      return undefined
    }
  }
  after.proceed(state)
  return undefined
}

/** Runs every `afterCompletion` that is owed, in reverse. */
export function afterCompletion(state: ChainState): void {
  const { settled, passed } = state
  state.settled = passed
  if (passed > settled) within(state, unwind, settled, passed)
}

/** The steps from `start` up to `end` are still to be told. The one at `end` is the last that was. */
interface Owed {
  readonly start: number
  end: number
}

function unwind(state: ChainState, start: number, end: number): void {
  const owed = { start, end }
  const pending = tellSteps(state, owed)
  if (pending !== undefined) awaitCompletions(state, owed, pending)
}

async function awaitCompletions(state: ChainState, owed: Owed, first: Pending): Promise<void> {
  const { host, observer } = state.exchange
  if (observer?.urgent) observer.finish()
  const wait = hold(host, overdue => {
    if (overdue) complain(state, owed.end, `has not ended after ${PATIENCE_MS} ms, so the chain goes on without it`)
    within(state, unwind, owed.start, owed.end)
  })
  for (let pending = first; pending !== undefined; pending = tellSteps(state, owed)) {
    try {
      await pending
    } catch (thrown) {
      complain(state, owed.end, 'threw', toError(thrown))
    }
    if (!wait.renew()) return // The chain has gone on without it.
  }
  wait.drop()
}

function tellSteps(state: ChainState, owed: Owed): Pending {
  const { steps, request, reply, exchange } = state
  while (owed.end > owed.start) {
    const step = steps[--owed.end] as ChainStep
    if (step.afterCompletion === undefined) continue
    if (step.segment >= 0) exchange.observer?.enter(step.segment + 2)
    try {
      const returned: unknown = step.afterCompletion(request, reply, exchange.error)
      if (isPending(returned, state)) return returned
    } catch (thrown) {
      complain(state, owed.end, 'threw', toError(thrown))
    }
  }
  return undefined
}

function complain(state: ChainState, at: number, what: string, error?: Error): void {
  state.plan.report(`${(state.steps[at] as ChainStep).name}.afterCompletion ${what}`, error, state)
}
