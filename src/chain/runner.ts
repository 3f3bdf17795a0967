// Runs the three phases: preHandle, postHandle and afterCompletion. Each has a synchronous loop over the steps
// (`run...`), which returns at the first promise, and an async function (`await...`), which awaits that promise and
// resumes the loop. So a chain of synchronous interceptors creates no promise.
import { isThenable } from '../timing/thenable.js'
import { within } from '../wire/context.js'
import { codedError, toError } from '../wire/errors.js'
import { Segment } from '../wire/exchange.js'
import { hold, PATIENCE_MS } from '../wire/waits.js'
import type { ChainStep } from './plan.js'
import type { ChainState } from './state.js'

export type Done = (error?: Error) => void
type PendingResult = PromiseLike<unknown> | undefined

/** A Fastify reply is a thenable that waits for the response, so it must not be awaited. `reply.send()` returns one. */
const isPending = (result: unknown, { reply }: ChainState): result is PromiseLike<unknown> =>
  result instanceof Promise || (result !== reply && isThenable(result))

/** Runs `preHandle` for the remaining steps up to `stage`. Calls `done` unless a step has answered the request. */
export function preHandle(state: ChainState, stage: number, done: Done): void {
  const pending = runPreHandles(state, stage, done)
  if (pending !== undefined) awaitPreHandles(state, stage, done, pending)
}

async function awaitPreHandles(state: ChainState, stage: number, done: Done, first: PendingResult): Promise<void> {
  for (let pending = first; pending !== undefined; pending = runPreHandles(state, stage, done)) {
    let verdict: unknown
    try {
      verdict = await pending
    } catch (thrown) {
      return failPreHandle(state, thrown, done)
    }
    if (!applyVerdict(state, verdict, done)) return
  }
}

/** Returns the first verdict that is a promise, or undefined when there is nothing more to run at this stage. */
function runPreHandles(state: ChainState, stage: number, done: Done): PendingResult {
  const { steps, request, reply } = state
  for (let step = steps[state.passed]; step !== undefined && step.stage <= stage; step = steps[state.passed]) {
    if (step.preHandle === undefined) {
      state.passed++
      continue
    }
    state.exchange.enter(step.segment)
    state.runningStep = step
    let verdict: unknown
    try {
      verdict = step.preHandle(request, reply)
    } catch (thrown) {
      failPreHandle(state, thrown, done)
      return undefined
    }
    if (isPending(verdict, state)) return verdict
    if (!applyVerdict(state, verdict, done)) return undefined
  }
  returnToFastify(state, done)
  return undefined
}

/** Acts on what a `preHandle` returned. Returns whether the next step should run. */
function applyVerdict(state: ChainState, verdict: unknown, done: Done): boolean {
  const { reply, plan } = state
  const { name } = state.runningStep as ChainStep
  // `reply.sent` would still be false while an async `onSend` hook or not-found handler is running.
  const answered = state.progress !== 'before'
  if (typeof verdict !== 'boolean' && !answered) {
    const kind = verdict === undefined || verdict === null ? verdict : `a value of type ${typeof verdict}`
    const message = `${name}.preHandle returned ${kind}. It must return true to continue, or false to stop`
    failPreHandle(state, codedError('SPLITTIME_BAD_VERDICT', message), done)
    return false
  }
  state.runningStep = undefined
  if (verdict === true) state.passed++
  if (verdict === true && !answered) return true
  if (verdict === false || state.exchange.error === undefined) state.stoppedBy = name
  if (!answered) reply.code(plan.hasStatus(reply) ? reply.statusCode : 403).send()
  completeIfOver(state)
  return false
}

function failPreHandle(state: ChainState, thrown: unknown, done: Done): void {
  const { name } = state.runningStep as ChainStep
  state.runningStep = undefined
  if (state.progress !== 'before') {
    state.exchange.error ??= toError(thrown)
    state.plan.report(`${name}.preHandle threw after the reply was sent`, thrown, state)
    completeIfOver(state)
  } else {
    // Fastify treats a falsy error as success, which would let the request through.
    returnToFastify(state, done, (thrown || toError(thrown)) as Error)
  }
}

function returnToFastify(state: ChainState, done: Done, error?: Error): void {
  state.exchange.enter(Segment.hooks)
  done(error)
  completeIfOver(state)
}

/** If the client left during a `preHandle`, the steps that have passed since then get their `afterCompletion` now. */
function completeIfOver(state: ChainState): void {
  if (state.exchange.completed) afterCompletion(state)
}

export interface PostHandleCallbacks {
  proceed(state: ChainState): void
  fail(state: ChainState, thrown: unknown): void
}

/** Runs `postHandle` for the steps before `end`, in reverse order, on the payload in `state.result`. */
export function postHandle(state: ChainState, end: number, callbacks: PostHandleCallbacks): void {
  state.postHandleEnd = end
  const pending = runPostHandles(state, callbacks)
  if (pending !== undefined) awaitPostHandles(state, callbacks, pending)
}

async function awaitPostHandles(
  state: ChainState,
  callbacks: PostHandleCallbacks,
  first: PendingResult,
): Promise<void> {
  state.deferred = true
  for (let pending = first; pending !== undefined; pending = runPostHandles(state, callbacks)) {
    try {
      await pending
    } catch (thrown) {
      return callbacks.fail(state, thrown)
    }
  }
}

function runPostHandles(state: ChainState, callbacks: PostHandleCallbacks): PendingResult {
  const { steps, request, reply, result, exchange } = state
  if (result === undefined) return undefined // A handler timeout has already answered the request.
  // Once the client has left, `afterCompletion` has run, and no `postHandle` may follow that.
  while (state.postHandleEnd > 0 && exchange.outcome === undefined) {
    const step = steps[--state.postHandleEnd] as ChainStep
    if (step.postHandle === undefined) continue
    exchange.enter(step.segment + 1)
    try {
      const returned: unknown = step.postHandle(request, reply, result)
      if (isPending(returned, state)) return returned
    } catch (thrown) {
      callbacks.fail(state, thrown)
      return undefined
    }
  }
  callbacks.proceed(state)
  return undefined
}

/** Runs `afterCompletion`, in reverse order, for each step that let the request pass and has not had it yet. */
export function afterCompletion(state: ChainState): void {
  const { completed, passed } = state
  state.completed = passed
  if (passed > completed) within(state, startCompletions, completed, passed)
}

/** The steps from `start` up to `end` still need `afterCompletion`. The step at `end` is the one that ran last. */
interface StepRange {
  readonly start: number
  end: number
}

function startCompletions(state: ChainState, start: number, end: number): void {
  const remaining = { start, end }
  const pending = runCompletions(state, remaining)
  if (pending !== undefined) awaitCompletions(state, remaining, pending)
}

async function awaitCompletions(state: ChainState, remaining: StepRange, first: PendingResult): Promise<void> {
  const { host, observer } = state.exchange
  if (observer?.urgent) observer.finish()
  const wait = hold(host, overdue => {
    if (overdue)
      reportCompletionFault(
        state,
        remaining.end,
        `has not ended after ${PATIENCE_MS} ms, so the chain continues without it`,
      )
    within(state, startCompletions, remaining.start, remaining.end)
  })
  for (let pending = first; pending !== undefined; pending = runCompletions(state, remaining)) {
    try {
      await pending
    } catch (thrown) {
      reportCompletionFault(state, remaining.end, 'threw', toError(thrown))
    }
    if (!wait.renew()) return // It timed out, and the remaining steps have run already.
  }
  wait.drop()
}

function runCompletions(state: ChainState, remaining: StepRange): PendingResult {
  const { steps, request, reply, exchange } = state
  while (remaining.end > remaining.start) {
    const step = steps[--remaining.end] as ChainStep
    if (step.afterCompletion === undefined) continue
    if (step.segment >= 0) exchange.observer?.enter(step.segment + 2)
    try {
      const returned: unknown = step.afterCompletion(request, reply, exchange.error)
      if (isPending(returned, state)) return returned
    } catch (thrown) {
      reportCompletionFault(state, remaining.end, 'threw', toError(thrown))
    }
  }
  return undefined
}

function reportCompletionFault(state: ChainState, at: number, what: string, error?: Error): void {
  state.plan.report(`${(state.steps[at] as ChainStep).name}.afterCompletion ${what}`, error, state)
}
