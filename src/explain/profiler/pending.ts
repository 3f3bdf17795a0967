// What a request may be waiting for: an `await`, a promise that it made, or a timer or other resource that it started.
import type { CapturedStack } from '../code/raw-stack.js'
import { isApp, requestFrames, type Stack } from '../code/stacks.js'

/** `reaction` is an `await` or a `then`. */
export type PendingKind = 'reaction' | 'promise' | 'resource'

/** The frames of splittime's own hook, which a bundle with no source map would pass off as the app's. */
const HOOK_FRAMES = 3
const HOOK_FILES = ['node:internal/async_hooks', 'node:internal/promise_hooks']

/** The recording of the request that started it. */
export interface PendingOwner {
  readonly runNumber: number
  end(pending: Pending, runNumber: number): void
  keep(pending: Pending): void
}

/** Something that a request started and that has not necessarily ended. Its times are the numbers of the request's runs. */
export class Pending {
  /** Its async ID. */
  readonly id: number
  readonly kind: PendingKind
  readonly owner: PendingOwner
  readonly fromRun: number
  toRun = Infinity
  /** Its own promise, until that settles. */
  promise: Promise<unknown> | undefined = undefined
  /** The promise that a reaction waits for, until it has been probed. */
  awaited: Promise<unknown> | undefined = undefined
  captured: CapturedStack | undefined = undefined
  isProbed = false
  /** A timer or an immediate, which may be cancelled. */
  timer: { _destroyed?: boolean } | undefined = undefined
  hasReaction = false
  /** For a timer: when it should fire. */
  dueAt: number | undefined = undefined
  /** Whether the request's profile keeps it. */
  isKept = false
  isListed = false
  /** Such as `a timer`. */
  description: string | undefined = undefined
  private isThen = false
  private resolved: Stack | undefined = undefined

  constructor(id: number, kind: PendingKind, owner: PendingOwner) {
    this.id = id
    this.owner = owner
    this.kind = kind
    this.fromRun = owner.runNumber
  }

  stack(): Stack {
    if (this.captured === undefined) return []
    this.resolved ??= this.resolve(this.captured)
    return this.resolved
  }

  /** Whether a function is suspended here. */
  isAwait(): boolean {
    return this.kind === 'reaction' && this.stack().length > 0 && !this.isThen
  }

  private resolve(captured: CapturedStack): Stack {
    if (this.isProbed) return requestFrames(captured.read().filter(frame => frame.isAsync))
    const raw = captured
      .read()
      .slice(HOOK_FRAMES)
      .filter(frame => !HOOK_FILES.includes(frame.file))
    this.isThen = raw[0]?.file === ''
    if (this.kind === 'reaction') return requestFrames(raw)
    // In `const sleep = ms => new Promise(…)`, the line that matters is the one that calls `sleep`.
    const constructed = raw.findIndex(frame => frame.file === '' && frame.name === 'Promise')
    const makers = constructed === -1 ? [] : raw.slice(constructed + 1, constructed + 3)
    if (requestFrames(makers).filter(isApp).length === 2) return requestFrames(raw.slice(constructed + 2))
    // An async function makes its promise before its first line runs. The line that matters is its caller's.
    return requestFrames(this.kind === 'promise' ? raw.slice(1) : raw)
  }
}
