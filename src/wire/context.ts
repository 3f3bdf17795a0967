import { AsyncLocalStorage } from 'node:async_hooks'
import type { Channel } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import type { Exchange } from './exchange.js'

type Method<R> = (...args: never[]) => R

// Created only when a feature needs it: on Node 20 it makes every promise in the process cost more.
let storage: AsyncLocalStorage<Exchange | undefined> | undefined

/** Is told when the context is switched in the middle of a callback, which no async hook shows. */
export interface ContextObserver {
  enter(exchange: Exchange | undefined): void
  leave(): void
}

let observer: ContextObserver | undefined

export function observeContext(next: ContextObserver | undefined): void {
  observer = next
}

export function trackRequests(): AsyncLocalStorage<Exchange | undefined> {
  storage ??= new AsyncLocalStorage()
  return storage
}

export function currentExchange(): Exchange | undefined {
  return storage?.getStore()
}

/**
 * Runs code as part of an exchange. The chain enters afresh at each phase, because a hook that calls back from a
 * connection pool arrives in whichever request made the connection.
 */
export function within<O extends { exchange: Exchange }, A, B, R>(
  owner: O,
  run: (owner: O, a: A, b: B) => R,
  a: A,
  b: B,
): R {
  if (storage === undefined) return run(owner, a, b)
  if (observer !== undefined) return switchContext(owner.exchange, run, undefined, [owner, a, b])
  return storage.getStore() === owner.exchange ? run(owner, a, b) : storage.run(owner.exchange, run, owner, a, b)
}

/** Runs any function as part of an exchange, or of none. */
export function runIn<R>(exchange: Exchange | undefined, run: () => R): R {
  return storage === undefined ? run() : switchContext(exchange, run, undefined, [])
}

/** Calls a method as part of an exchange, or of none. Unlike `runIn`, it needs no closure for each call. */
export function applyIn<R>(exchange: Exchange | undefined, method: Method<R>, self: unknown, args: unknown[]): R {
  return storage === undefined ? Reflect.apply(method, self, args) : switchContext(exchange, method, self, args)
}

/** The profiler knows this function by its name: the frames below it on a stack may be another request's. */
function switchContext<R>(exchange: Exchange | undefined, method: Method<R>, self: unknown, args: unknown[]): R {
  const told = observer
  told?.enter(exchange)
  try {
    return trackRequests().run(exchange, Reflect.apply, method, self, args)
  } finally {
    told?.leave()
  }
}

/** Runs what a tracing channel traces as part of the exchange that `pick` gives, until the returned function is called. */
export function bindChannel(channel: Channel, pick: (message: unknown) => Exchange | undefined): () => void {
  const store = trackRequests()
  channel.bindStore(store, pick)
  return () => channel.unbindStore(store)
}

/** Node emits a request's events as part of its connection, or of the pipelined request before it. */
export function bindEvents(exchange: Exchange): void {
  if (storage === undefined) return
  bind(exchange.req, exchange)
  bind(exchange.res, exchange)
}

const kEmit = Symbol('splittime.emit')
const kOwner = Symbol('splittime.owner')
type Bound = EventEmitter & { [kEmit]?: EventEmitter['emit']; [kOwner]?: Exchange }

function bind(emitter: Bound, exchange: Exchange): void {
  if (emitter.emit === undefined) return // `injectWS` makes do with a plain object.
  emitter[kOwner] = exchange
  if (emitter[kEmit] !== undefined) return
  emitter[kEmit] = emitter.emit
  emitter.emit = emitWithin
}

/** Shared by all requests. It enters the context only for an event that has a listener, and most have none. */
function emitWithin(this: Bound, ...args: [name: string | symbol, ...unknown[]]): boolean {
  const emit = this[kEmit] as EventEmitter['emit']
  return this.listenerCount(args[0]) === 0 ? emit.apply(this, args) : applyIn(this[kOwner], emit, this, args)
}
