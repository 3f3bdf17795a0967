// One request's loans from pools.
import { performance } from 'node:perf_hooks'
import type { Activities } from './activities.js'
import type { Wait } from './caller.js'
import type { CapturedStack } from './code/raw-stack.js'
import type { Stack } from './code/stacks.js'
import { type Borrower, type Pool, PoolLoan } from './pools.js'
import type { Recording } from './profiler/recording.js'
import { THREAD_POOL } from './profiler/thread-pool.js'
import type { RequestRef } from './request-ref.js'
import { overlap } from './spans.js'

/** Reading a stack costs, so the holder's line is kept for a request's first loan and for this many long ones. */
const MAX_REMEMBERED = 8
const LONG_LOAN_MS = 10

interface Borrowing {
  readonly recording: Recording | undefined
  ref(): RequestRef
}

export class RequestLoans implements Borrower {
  readonly #request: Borrowing
  readonly #activities: Activities
  /** The loans that are not yet returned, each with the request's wait for it. */
  readonly #open = new Map<PoolLoan, Wait | undefined>()
  readonly #remembered: PoolLoan[] = []
  /** Granted, with no call made on them yet. */
  #unused: PoolLoan[] = []
  #isOver = false

  constructor(request: Borrowing, activities: Activities) {
    this.#request = request
    this.#activities = activities
  }

  add(pool: Pool, captured: CapturedStack | undefined, wait: Wait | undefined): PoolLoan {
    const loan = new PoolLoan(pool, this.#request.ref(), captured, this)
    if (wait !== undefined) loan.mustWait()
    if (this.#isOver) loan.requestEnded()
    else this.#open.set(loan, wait)
    return loan
  }

  granted(loan: PoolLoan): void {
    this.#open.get(loan)?.end()
    if (loan.pool === THREAD_POOL) return
    if (!this.#isOver) this.#unused.push(loan)
    this.#activities.holds(1, loan.from)
  }

  returned(loan: PoolLoan): void {
    this.#open.get(loan)?.end()
    this.#open.delete(loan)
    if (loan.pool !== THREAD_POOL && loan.from !== Infinity) {
      if (this.#unused.includes(loan)) this.#unused = this.#unused.filter(other => other !== loan)
      this.#activities.holds(-1, loan.to)
    }
    const room = loan.to - loan.from >= LONG_LOAN_MS ? MAX_REMEMBERED : 1
    if (loan.isRemembered && this.#remembered.length < room) this.#remembered.push(loan)
    else if (loan.isRemembered) loan.forgetRequest()
  }

  /** The loan that a call which starts now is for. A pool makes the call from its own code, in the order of its grants. */
  takeUnused(): PoolLoan | undefined {
    return this.#unused.shift()
  }

  stackDuring(loan: PoolLoan): Stack | undefined {
    const { recording } = this.#request
    const held = { from: loan.from, to: Math.min(loan.to, performance.now()) }
    const seen = (recording?.snapshots ?? []).map(snapshot => ({ snapshot, ms: overlap([snapshot], [held]) }))
    const [longest] = seen.sort((a, b) => b.ms - a.ms)
    if (longest === undefined || longest.ms < (held.to - held.from) / 4) return undefined
    return recording?.siteAfter(longest.snapshot.afterRun, true)?.stack
  }

  /** Looks up the lines at which it held up others, while its snapshots are still there. */
  noteHolding(): void {
    for (const loan of this.#remembered.splice(0)) loan.requestEnded()
  }

  /** Returns whether the request ends with a connection that it has not returned, and whose line is not known. */
  release(): boolean {
    this.#isOver = true
    this.noteHolding()
    const open = [...this.#open.keys()]
    for (const loan of open) loan.requestEnded()
    this.#open.clear()
    this.#unused = []
    return open.some(loan => loan.pool !== THREAD_POOL && loan.captured === undefined)
  }
}
