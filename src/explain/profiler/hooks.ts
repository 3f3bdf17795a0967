// The async hooks. They show whose code runs, and what each request starts and waits for.
// A hook that throws ends the process, and any call throws when the app's stack is nearly full. So each hook catches all.
// `v8.promiseHooks` would give a promise's parent directly, but beside async hooks they make a stack overflow fatal.
import { type AsyncHook, AsyncResource, createHook, executionAsyncId, executionAsyncResource } from 'node:async_hooks'
import { performance } from 'node:perf_hooks'
import { isPromise } from 'node:util/types'
import { type ContextObserver, currentExchange, observeContext } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { callerOf } from '../caller.js'
import { CapturedStack } from '../code/raw-stack.js'
import type { RunOwner, Timeline } from '../loop/timeline.js'
import { type Pool, PoolLoan } from '../pools.js'
import { type Budget, CAPTURE_MS, HOOK_MS } from './budget.js'
import { Pending } from './pending.js'
import { pendingById } from './pending-list.js'
import type { CaptureKind, Recording } from './recording.js'
import { kindOf } from './resources.js'
import { THREAD_POOL, THREAD_POOL_NAME, ThreadPool } from './thread-pool.js'

/** The budget is charged after so many hook calls, since a run of promise callbacks can keep the tick from coming. */
const CALLS_PER_CHARGE = 1000
/** A run this long may hold CPU samples, which need the stack of what the request was awaiting. */
const LONG_RUN_MS = 2
/** The part of the allowance for stacks that each kind of capture leaves for those that matter more. */
const RESERVE = { any: 0.6, shared: 0.45, started: 0.3 }

/** What the hooks need of a request. */
export interface ProfiledRequest extends RunOwner {
  lend(pool: Pool, queueName: string | undefined, captured: CapturedStack | undefined): PoolLoan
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
  readonly #asyncHook: AsyncHook
  /** Whose code was running before each context that is now entered. */
  #outer: (RunOwner | undefined)[] = []
  #calls = 0

  /** `onSpent` must switch the hooks off. */
  constructor(timeline: Timeline, budget: Budget, onSpent: () => void) {
    this.#timeline = timeline
    this.#budget = budget
    this.#onSpent = onSpent
    this.#asyncHook = createHook({
      init: this.#resourceMade,
      before: this.#callbackBegins,
      after: this.#callbackEnds,
      promiseResolve: this.#promiseResolved,
    })
  }

  enable(): void {
    this.#outer = []
    this.#asyncHook.enable()
    observeContext(this)
  }

  disable(): void {
    observeContext(undefined)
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
    return recording !== undefined && this.#mayCapture(recording, 'started') ? new CapturedStack() : undefined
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
    if (!this.#budget.spendOnHooks(CALLS_PER_CHARGE)) this.#onSpent()
  }

  #mayCapture(recording: Recording, kind: CaptureKind): boolean {
    if (recording.captures[kind] <= 0 || !this.#budget.stacks.take(CAPTURE_MS, RESERVE[kind])) return false
    recording.captures[kind]--
    recording.costMs += CAPTURE_MS
    return true
  }

  readonly #callbackBegins = (id: number): void => {
    const timeline = this.#timeline
    if (!timeline.isExact) return
    try {
      const resource = executionAsyncResource()
      // Promise and nextTick callbacks follow the callback before them with no break, and hold the loop together with it.
      if (isPromise(resource)) this.#switchTo(ownerOf(currentExchange()))
      else if (resource instanceof AsyncResource) this.enter(currentExchange())
      else if (isNextTick(resource)) this.#switchTo(ownerOf(currentExchange()))
      else this.#taskBegins(id, resource, ownerOf(currentExchange()))
      this.#count()
    } catch {}
  }

  readonly #callbackEnds = (): void => {
    try {
      if (this.#outer.length > 0 && executionAsyncResource() instanceof AsyncResource) this.leave()
      this.#timeline.callbackEndedAt = performance.now()
    } catch {}
  }

  #taskBegins(id: number, resource: object, owner: RunOwner | undefined): void {
    const timeline = this.#timeline
    const now = performance.now()
    const started = pendingById(id)
    // The last run must end before the socket changes, and only a run that begins after that may claim the socket's work.
    timeline.begin(now, undefined)
    timeline.socket = owner === undefined && 'readStart' in resource ? resource : undefined
    timeline.readyAt = started?.dueAt ?? ('_onTimeout' in resource || '_onImmediate' in resource ? now : undefined)
    if (owner !== undefined) timeline.begin(now, owner)
    this.#threadPool.finished(resource)
    started?.owner.end(started, started.owner.runNumber)
  }

  readonly #resourceMade = (id: number, type: string, triggerId: number, resource: object): void => {
    try {
      if (type === 'PROMISE') this.#promiseMade(id, triggerId, resource as Promise<unknown>)
      else this.#otherMade(id, type, resource)
    } catch {}
  }

  #otherMade(id: number, type: string, resource: object): void {
    const kind = kindOf(type)
    if (kind === undefined || !this.#timeline.isExact) return
    const { description, inThreadPool } = kind
    const { recording } = this.#timeline
    const owner = this.#timeline.owner as ProfiledRequest | undefined
    const { _idleTimeout: delay = 0, _repeat: repeats } = resource as { _idleTimeout?: number; _repeat?: unknown }
    let captured: CapturedStack | undefined
    if (recording !== undefined && !recording.isOver && !repeats) {
      const pending = new Pending(id, 'resource', recording)
      pending.description = description
      if (this.#mayCapture(recording, 'started')) pending.captured = captured = new CapturedStack()
      if (type === 'Timeout' || type === 'Immediate') {
        pending.dueAt = performance.now() + delay
        pending.timer = resource
      }
      recording.pending.add(pending)
    } else if (inThreadPool && description !== 'file access' && this.#budget.stacks.take(CAPTURE_MS, RESERVE.any)) {
      captured = new CapturedStack()
    }
    if (!inThreadPool) return
    const queueName = this.#threadPool.isFullOfOthers(owner?.ref()) ? THREAD_POOL_NAME : undefined
    const loan = owner?.lend(THREAD_POOL, queueName, captured) ?? new PoolLoan(THREAD_POOL, undefined, captured)
    loan.use = description
    this.#threadPool.submit(resource, type, loan)
  }

  /** `await x` and `x.then()` both make a promise whose trigger is `x`. It is resolved when the code after them has run. */
  #promiseMade(id: number, triggerId: number, promise: Promise<unknown>): void {
    const { recording } = this.#timeline
    if (recording !== undefined && !recording.isOver) {
      const isReaction = triggerId !== executionAsyncId()
      const pending = new Pending(id, isReaction ? 'reaction' : 'promise', recording)
      const awaited = isReaction ? recording.pending.find(triggerId) : undefined
      // A probe cannot see past a promise that others await too.
      const isShared = isReaction && (awaited?.owner !== recording || awaited.hasReaction)
      if (awaited !== undefined) awaited.hasReaction = true
      if (this.#mayCapture(recording, 'any') || (isShared && this.#mayCapture(recording, 'shared')))
        pending.captured = new CapturedStack()
      else pending.awaited = awaited?.promise
      pending.promise = promise
      recording.pending.add(pending)
    }
    this.#count()
  }

  readonly #promiseResolved = (id: number): void => {
    try {
      const pending = pendingById(id)
      if (pending === undefined) return
      const { owner } = pending
      const timeline = this.#timeline
      // If another request resolves it, this one goes on in its next run.
      owner.end(pending, owner.runNumber + (timeline.recording === owner ? 0 : 1))
      if (pending.captured === undefined || pending.isKept) return
      if (pending.fromRun < pending.toRun && performance.now() - timeline.since >= LONG_RUN_MS) owner.keep(pending)
      else pending.captured = undefined
    } catch {}
  }
}
