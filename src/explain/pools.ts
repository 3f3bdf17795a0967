// Who holds a pool's connections, so that a request which waited for one can name the holder.
import { performance } from 'node:perf_hooks'
import { IndexedList } from '../wire/indexed-list.js'
import type { Loan } from './caller.js'
import type { CapturedStack } from './code/raw-stack.js'
import { appStack, type Stack } from './code/stacks.js'
import { History } from './loop/history.js'
import type { RequestRef } from './request-ref.js'
import type { Span } from './spans.js'

const MAX_RETURNED = 512
/** A pool that says nothing when it drops a connection must not make the list grow for ever. */
const MAX_HELD = 1024

/** The request's side of a loan. */
export interface Borrower {
  granted(loan: PoolLoan): void
  returned(loan: PoolLoan): void
  /** Where the request waited longest while it had this loan. */
  stackDuring(loan: PoolLoan): Stack | undefined
}

export class PoolLoan implements Loan, Span {
  readonly pool: Pool
  readonly holder: RequestRef | undefined
  /** Where it was asked for. */
  captured: CapturedStack | undefined
  /** Where the query that it is for was built, if a query builder says. */
  builtAt: CapturedStack | undefined = undefined
  /** Until its request is over. */
  borrower: Borrower | undefined
  /** What it is used for, such as `hashing`. */
  use: string | undefined = undefined
  isWaiting = false
  /** Whether others waited meanwhile, so that the pool remembers it after it is returned. */
  isRemembered = false
  /** Its index among the pool's held loans. */
  index = -1
  from = Infinity
  to = Infinity
  private heldAt: Stack | undefined = undefined

  constructor(pool: Pool, holder: RequestRef | undefined, captured: CapturedStack | undefined, borrower?: Borrower) {
    this.pool = pool
    this.holder = holder
    this.captured = captured
    this.borrower = borrower
  }

  mustWait(): void {
    this.isWaiting = true
    this.pool.waiting++
  }

  granted(): void {
    if (this.from !== Infinity || this.to !== Infinity) return
    this.from = performance.now()
    this.pool.lend(this)
    this.borrower?.granted(this)
    this.stopWaiting()
  }

  end(): void {
    if (this.to !== Infinity) return
    this.to = performance.now()
    this.pool.takeBack(this)
    this.borrower?.returned(this)
    if (!this.isRemembered) this.forgetRequest()
    this.stopWaiting()
  }

  /** Keeps what is known of the holder's line, and lets go of its request. */
  requestEnded(): void {
    if (this.to !== Infinity) this.heldAt = this.borrower?.stackDuring(this)
    this.captured?.read()
    this.builtAt = this.borrower = undefined
  }

  forgetRequest(): void {
    this.captured = this.builtAt = this.borrower = undefined
  }

  /** Where the holder is, or else where it took the connection. */
  stack(): Stack | undefined {
    return this.heldAt ?? this.borrower?.stackDuring(this) ?? appStack(this.captured)
  }

  private stopWaiting(): void {
    if (this.isWaiting) this.pool.waiting--
    this.isWaiting = false
  }
}

export class Pool {
  waiting = 0
  readonly #held = new IndexedList<PoolLoan>()
  readonly #returned = new History<PoolLoan>(MAX_RETURNED)

  lend(loan: PoolLoan): void {
    if (this.#held.members.length < MAX_HELD) this.#held.add(loan)
  }

  takeBack(loan: PoolLoan): void {
    loan.isRemembered = this.#held.remove(loan) && this.waiting > 0
    if (loan.isRemembered) this.#returned.add(loan)
  }

  loansDuring(from: number): PoolLoan[] {
    return [...this.#returned.during(from, Infinity), ...this.#held.members]
  }
}

const pools = new WeakMap<object, Pool>()

export function poolOf(key: object): Pool {
  let pool = pools.get(key)
  if (pool === undefined) {
    pool = new Pool()
    pools.set(key, pool)
  }
  return pool
}

/** The longest loan of whoever held the pool longest during a wait. The waiter itself counts only if nobody else held it. */
export function longestHolder<L extends Pick<PoolLoan, 'from' | 'to' | 'holder'>>(
  loans: L[],
  wait: Span,
  waiter: RequestRef | undefined,
): L | undefined {
  const msOf = ({ from, to }: L): number => Math.min(to, wait.to) - Math.max(from, wait.from)
  const overlapping = loans.filter(loan => msOf(loan) > 0)
  const others = overlapping.filter(loan => waiter === undefined || loan.holder !== waiter)
  const candidates = others.length > 0 ? others : overlapping
  const totals = new Map<RequestRef | undefined, number>()
  for (const loan of candidates) totals.set(loan.holder, (totals.get(loan.holder) ?? 0) + msOf(loan))
  const totalOf = (loan: L): number => totals.get(loan.holder) as number
  return candidates.sort((a, b) => totalOf(b) - totalOf(a) || msOf(b) - msOf(a) || a.from - b.from)[0]
}
