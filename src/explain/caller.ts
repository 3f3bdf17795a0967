// What the watchers of drivers need of a request: somewhere to book its calls.
import type { CallKind } from '../record/causes.js'
import { currentExchange } from '../wire/context.js'
import type { Exchange } from '../wire/exchange.js'

/** Something that a request waits for. Ending it again, or after the request, does nothing. */
export interface Wait {
  end(): void
}

/** A connection that a request has asked a pool for. */
export interface Loan {
  /** The request now has the connection. */
  granted(): void
  /** The connection is back in the pool, or the request will not get one. This may be long after the request ended. */
  end(): void
}

/** How a request is named in the log. */
export interface Subject {
  readonly id: string
  readonly method: string
  readonly route: string | undefined
}

/** A request that is being explained. */
export interface Caller {
  readonly subject: Subject
  readonly exchange: Exchange
  /** A call begins now. Its name holds no values, and is at most 200 characters long. */
  call(kind: CallKind, name: string): Wait
  /** From now on it waits for a connection of this pool or agent. That outranks a call which it overlaps. */
  queue(pool: string): Wait
  /** Notes the app's line now, for a call that a library will make later. Call the result just before it does. */
  noteLine(): (() => void) | undefined
  /** It asks `pool` for a connection. `queueName` is the pool's name, and is given only if the request must wait. */
  borrow(pool: object, queueName?: string): Loan
}

/** The request whose code is running, if it is being explained and is not over. */
export function currentCaller(): Caller | undefined {
  const exchange = currentExchange()
  return exchange?.outcome === undefined ? callerOf(exchange) : undefined
}

export function callerOf(exchange: Exchange | undefined): Caller | undefined {
  // A response that is handed to a router again is still timed by its first pass.
  const timed = exchange?.observer === undefined ? exchange?.forwardedFrom : exchange
  return (timed?.observer as { trace?: Caller } | undefined)?.trace
}
