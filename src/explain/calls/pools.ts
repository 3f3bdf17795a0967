// Follows a pool's connection from the request that asks for it until it is released.
import type { Loan } from '../caller.js'
import { bindToRequest, callOutsideRequest } from './context.js'
import type { AnyFunction } from './hooks.js'

/** The latest loan of each connection. Ending it again does nothing, so it stays until the next one replaces it. */
const loans = new WeakMap<object, Loan>()

/** Calls a pool's method that lends a connection, through a Node-style callback or else a promise. */
export function acquire(method: AnyFunction, pool: unknown, args: unknown[], loan: Loan | undefined): unknown {
  if (typeof args[0] === 'function') {
    const callback = bindToRequest(args[0] as AnyFunction)
    args[0] = function (this: unknown, ...results: unknown[]) {
      settle(loan, results[0] ? undefined : results[1])
      return callback.apply(this, results)
    }
    return callOutsideRequest(method, pool, args)
  }
  const result = callOutsideRequest(method, pool, args) as Partial<PromiseLike<unknown>> | undefined
  if (loan === undefined) return result
  if (typeof result?.then !== 'function') {
    loan.end()
    return result
  }
  return result.then(
    connection => {
      settle(loan, connection)
      return connection
    },
    error => {
      loan.end()
      throw error
    },
  )
}

function settle(loan: Loan | undefined, connection: unknown): void {
  if (loan === undefined) return
  if (typeof connection !== 'object' || connection === null) {
    loan.end()
    return
  }
  loans.get(connection)?.end()
  loans.set(connection, loan)
  loan.granted()
}

/**
 * Wraps a pool's method that takes back the connection in its first argument. It runs outside any request, because it
 * may open a connection or call listeners for the next request in the queue.
 */
export function aroundRelease(method: AnyFunction, pool: unknown, args: unknown[]): unknown {
  loans.get(args[0] as object)?.end()
  return callOutsideRequest(method, pool, args)
}

const MAX_KEYS = 100
const keys = new WeakMap<object, Map<unknown, object>>()

/** An object that stands for a pool which has no object of its own, such as an agent's sockets to one host. */
export function poolKey(owner: object, name: unknown): object {
  const byName = keys.get(owner) ?? new Map<unknown, object>()
  const known = byName.get(name)
  if (known !== undefined) return known
  if (byName.size === MAX_KEYS) byName.clear()
  const key = {}
  keys.set(owner, byName.set(name, key))
  return key
}
