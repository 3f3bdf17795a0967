// A shared connection runs its callbacks in the async context of the request that opened or last released it. Two rules
// keep calls from being recorded on the wrong request: each callback runs in the context of the request that passed it,
// and connections are opened outside any request.
import { channel } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import { applyIn, bindChannel, currentExchange } from '../../wire/context.js'
import type { Wait } from '../caller.js'
import type { AnyFunction, Hooks } from './hooks.js'

/** Wraps a callback so that it ends `wait`, and runs in the context of the current request (or of none). */
export function bindToRequest(callback: AnyFunction, wait?: Wait): AnyFunction {
  const exchange = currentExchange()
  return function (...args) {
    wait?.end()
    return applyIn(exchange, callback, this, args)
  }
}

/** Calls a method outside any request, so that the sockets and timers that it creates do not inherit a request. */
export function callOutsideRequest(method: AnyFunction, self: unknown, args: unknown[]): unknown {
  return applyIn(undefined, method, self, args)
}

/** Makes the listeners of a socket that is already open run outside any request. */
export function emitOutsideRequest(socket: EventEmitter): void {
  const emit = socket.emit as AnyFunction
  socket.emit = (...args) => callOutsideRequest(emit, socket, args) as boolean
}

/** Makes the code that a tracing channel traces run outside any request. */
export function traceOutsideRequest(hooks: Hooks, name: string): void {
  hooks.onUndo(bindChannel(channel(name), () => undefined))
}

/**
 * Returns a promise to use in place of the given one. Just listening to the original would mark it as handled, and hide
 * the `unhandledRejection` of a call that nobody awaits.
 */
export function endWhenSettled(promise: unknown, wait: Wait | undefined): unknown {
  if (wait === undefined) return promise
  if (typeof (promise as PromiseLike<unknown> | undefined)?.then !== 'function') {
    wait.end()
    return promise
  }
  return (promise as PromiseLike<unknown>).then(
    value => {
      wait.end()
      return value
    },
    error => {
      wait.end()
      throw error
    },
  )
}

/** Wraps a method that opens a connection. Its callback, if it has one, still runs in the caller's request. */
export function aroundConnect(method: AnyFunction, self: unknown, args: unknown[]): unknown {
  const bound = args.map(arg => (typeof arg === 'function' ? bindToRequest(arg as AnyFunction) : arg))
  return callOutsideRequest(method, self, bound)
}
