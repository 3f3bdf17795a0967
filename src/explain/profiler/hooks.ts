// The async and promise hooks. They show whose code runs, and what each request starts and waits for.
import { type AsyncHook, AsyncResource, createHook, executionAsyncResource } from 'node:async_hooks'
import { performance } from 'node:perf_hooks'
import { isPromise } from 'node:util/types'
import { promiseHooks } from 'node:v8'
import { type ContextObserver, currentExchange, observeContext } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { callerOf } from '../caller.js'
import { CapturedStack } from '../code/raw-stack.js'
import type { RunOwner, Timeline } from '../loop/timeline.js'
import { type Pool, PoolLoan } from '../pools.js'
import { type Budget, CAPTURE_MS, HOOK_MS } from './budget.js'
import { Pending } from './pending.js'
import { PromiseNotes } from './promise-notes.js'
import type { Recording } from './recording.js'
import { kindOf, type ResourceKind } from './resources.js'
import { THREAD_POOL, THREAD_POOL_NAME, ThreadPool } from './thread-pool.js'

/** The budget is charged after so many hook calls, since a run of promise callbacks can keep the tick from coming. */
const CALLS_PER_CHARGE = 1000
/** A run this long may hold CPU samples, which need the stack of what the request was awaiting. */
const LONG_RUN_MS = 2
/** The part of the allowance for stacks that each kind of capture leaves for those that matter more. */
const RESERVE = { spare: 0.6, needed: 0.3 }

/** What the hooks need of a request. */
export interface ProfiledRequest extends RunOwner {
  lend(pool: Pool, queueName: string | undefined, captured: CapturedStack | undefined): PoolLoan
}

/** A timer or other resource that a request started. */
interface Started {
  recording: Recording
  pending: Pending
  dueAt: number | undefined
}

/** A timer that a request set keeps its context for ever, so only a request that may still be at work is blamed. */
function ownerOf(exchange: Exchange | undefined): ProfiledRequest | undefined {
  const isAtWork = exchange?.outcome === undefined || exchange.outcome === 'aborted'
  return isAtWork ? (callerOf(exchange) as ProfiledRequest | undefined) : undefined
}

const isNextTick = (resource: object): boolean => 'callback' in resource && 'args' in resource

export class ProfilerHooks implements ContextObserver {
  readonly #timeline: Timeline
  readonly #budget: Budget
  readonly #onSpent: () => void
  readonly #threadPool = new ThreadPool()
  readonly #started = new WeakMap<object, Started>()
  readonly #asyncHook: AsyncHook
  #stopPromiseHooks: (() => void) | undefined
  /** Whose code was running before each context that is now entered. */
  #outer: (RunOwner | undefined)[] = []
  #calls = 0

  /** `onSpent` must switch the hooks off. */
  constructor(timeline: Timeline, budget: Budget, onSpent: () => void) {
    this.#timeline = timeline
    this.#budget = budget
    this.#onSpent = onSpent
    this.#asyncHook = createHook({ init: this.#resourceMade, before: this.#callbackBegins, after: this.#callbackEnds })
  }

  enable(): void {
    this.#outer = []
    this.#asyncHook.enable()
    this.#stopPromiseHooks = promiseHooks.createHook({ init: this.#promiseMade, settled: this.#settled }) as () => void
    observeContext(this)
  }

  disable(): void {
    observeContext(undefined)
    this.#stopPromiseHooks?.()
    this.#asyncHook.disable()
    this.#threadPool.clear()
  }

  enter(exchange: Exchange | undefined): void {
    this.#outer.push(this.#timeline.owner)
    this.#switchTo(ownerOf(exchange))
  }

  leave(): void {
    if (this.#outer.length > 0) this.#switchTo(this.#outer.pop())
  }

  /** A stack for a call or a loan, if the budget allows. */
  capture(): CapturedStack | undefined {
    const { recording } = this.#timeline
    return recording !== undefined && this.#mayCapture(recording, true) ? new CapturedStack() : undefined
  }

  #switchTo(owner: RunOwner | undefined): void {
    const timeline = this.#timeline
    if (owner !== timeline.owner && timeline.isExact) timeline.begin(performance.now(), owner)
  }

  #count(): void {
    const { recording } = this.#timeline
    if (recording !== undefined) recording.costMs += HOOK_MS
    if (++this.#calls < CALLS_PER_CHARGE) return
    this.#calls = 0
    if (!this.#budget.spendOnHooks(CALLS_PER_CHARGE * HOOK_MS)) this.#onSpent()
  }

  #mayCapture(recording: Recording, isNeeded: boolean): boolean {
    const { stacks } = this.#budget
    if (recording.spareCaptures > 0 && stacks.take(CAPTURE_MS, RESERVE.spare)) recording.spareCaptures--
    else if (isNeeded && recording.neededCaptures > 0 && stacks.take(CAPTURE_MS, RESERVE.needed))
      recording.neededCaptures--
    else return false
    recording.costMs += CAPTURE_MS
    return true
  }

  readonly #callbackBegins = (): void => {
    const timeline = this.#timeline
    if (!timeline.isExact) return
    const resource = executionAsyncResource()
    // Promise and nextTick callbacks follow the callback before them with no break, and hold the loop together with it.
    if (isPromise(resource)) this.#switchTo(ownerOf(currentExchange()))
    else if (resource instanceof AsyncResource) this.enter(currentExchange())
    else if (isNextTick(resource)) this.#switchTo(ownerOf(currentExchange()))
    else this.#taskBegins(resource, ownerOf(currentExchange()))
    this.#count()
  }

  readonly #callbackEnds = (): void => {
    if (this.#outer.length > 0 && executionAsyncResource() instanceof AsyncResource) this.leave()
  }

  #taskBegins(resource: object, owner: RunOwner | undefined): void {
    const timeline = this.#timeline
    const now = performance.now()
    const started = this.#started.get(resource)
    // Between the two, the socket changes: the first ends the last run, and only the second may claim this socket's.
    timeline.begin(now, undefined)
    timeline.socket = owner === undefined && 'readStart' in resource ? resource : undefined
    timeline.readyAt = started?.dueAt ?? ('_onTimeout' in resource || '_onImmediate' in resource ? now : undefined)
    if (owner !== undefined) timeline.begin(now, owner)
    this.#threadPool.finished(resource)
    if (started === undefined) return
    this.#started.delete(resource)
    started.recording.end(started.pending, started.recording.runNumber)
  }

  readonly #resourceMade = (_id: number, type: string, _triggerId: number, resource: object): void => {
    const kind = type === 'PROMISE' ? null : kindOf(type)
    if (kind !== null && this.#timeline.isExact) this.#start(kind, type, resource)
  }

  #start({ description, inThreadPool }: ResourceKind, type: string, resource: object): void {
    const { recording } = this.#timeline
    const owner = this.#timeline.owner as ProfiledRequest | undefined
    const { _idleTimeout: delay = 0, _repeat: repeats } = resource as { _idleTimeout?: number; _repeat?: unknown }
    let captured: CapturedStack | undefined
    if (recording !== undefined && !repeats) {
      const pending = new Pending('resource', recording.runNumber)
      pending.description = description
      if (this.#mayCapture(recording, true)) pending.captured = captured = new CapturedStack()
      const dueAt = type === 'Timeout' || type === 'Immediate' ? performance.now() + delay : undefined
      if (recording.add(pending)) this.#started.set(resource, { recording, pending, dueAt })
    } else if (inThreadPool && description !== 'file access' && this.#budget.stacks.take(CAPTURE_MS, RESERVE.spare)) {
      captured = new CapturedStack()
    }
    if (!inThreadPool) return
    const queueName = this.#threadPool.isFullOfOthers(owner?.ref()) ? THREAD_POOL_NAME : undefined
    const loan = owner?.lend(THREAD_POOL, queueName, captured) ?? new PoolLoan(THREAD_POOL, undefined, captured)
    loan.use = description
    this.#threadPool.submit(resource, type, loan)
  }

  readonly #promiseMade = (promise: Promise<unknown>, awaited: Promise<unknown> | undefined): void => {
    const { recording } = this.#timeline
    if (recording !== undefined && !recording.isOver) this.#notePromise(recording, promise, awaited)
    this.#count()
  }

  /** `await x` and `x.then()` both make a promise whose parent is `x`. It settles when the code after them has run. */
  #notePromise(recording: Recording, promise: Promise<unknown>, awaited: Promise<unknown> | undefined): void {
    const isShared = awaited !== undefined && PromiseNotes.react(awaited, recording)
    const captured = this.#mayCapture(recording, isShared) ? new CapturedStack() : undefined
    let pending: Pending | undefined
    if (awaited !== undefined || captured !== undefined) {
      pending = new Pending(awaited === undefined ? 'promise' : 'reaction', recording.runNumber)
      pending.promise = promise
      pending.captured = captured
      if (captured === undefined) pending.awaited = awaited
    }
    PromiseNotes.add(promise, recording, pending && recording.add(pending) ? pending : undefined)
  }

  readonly #settled = (promise: Promise<unknown>): void => PromiseNotes.settle(promise, this.#end)

  readonly #end = (recording: Recording, pending: Pending): void => {
    const timeline = this.#timeline
    const isRunning = timeline.recording === recording
    // Another request may settle it, as when it releases a lock. This one then goes on in its next run.
    recording.end(pending, isRunning ? recording.runNumber : recording.runNumber + 1)
    if (pending.captured === undefined || pending.isKept) return
    if (pending.fromRun < pending.toRun && performance.now() - timeline.since >= LONG_RUN_MS) recording.keep(pending)
    else pending.captured = undefined
  }
}
