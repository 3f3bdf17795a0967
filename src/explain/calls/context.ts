// A shared connection runs its callbacks as part of whichever request opened or last released it. Two rules keep a
// call off the wrong request: a callback goes back to the request that gave it, and a connection belongs to none.
import { channel } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import { bindChannel, currentExchange, runIn } from '../../wire/context.js'
import type { Wait } from '../caller.js'
import type { Hooks, Method } from './hooks.js'

/** A callback that ends the wait, and goes on as part of the request that is running now, or of none. */
export function carried(callback: Method, wait?: Wait): Method {
  const exchange = currentExchange()
  return function (...args) {
    wait?.end()
    return runIn(exchange, () => callback.apply(this, args))
  }
}

/** Calls a method as part of no request, so that the sockets and timers that it makes belong to none. */
export function detached(method: Method, self: unknown, args: unknown[]): unknown {
  return runIn(undefined, () => method.apply(self, args))
}

/** The same for a socket that is already open. */
export function detachEvents(socket: EventEmitter): void {
  const emit = socket.emit as Method
  socket.emit = (...args) => detached(emit, socket, args) as boolean
}

/** The same for what a tracing channel traces. */
export function detachChannel(hooks: Hooks, name: string): void {
  hooks.onUndo(bindChannel(channel(name), () => undefined))
}

/**
 * A promise to hand on in place of this one. Merely listening to a promise would count as handling it, and hide the
 * `unhandledRejection` of a call that nobody awaits.
 */
export function ending(promise: unknown, wait: Wait | undefined): unknown {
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

/** Calls a method that opens or lends a connection, and answers through its one callback or else a promise. */
export function connecting(method: Method, self: unknown, args: unknown[], wait?: Wait): unknown {
  if (typeof args[0] !== 'function') return ending(detached(method, self, args), wait)
  args[0] = carried(args[0] as Method, wait)
  return detached(method, self, args)
}
