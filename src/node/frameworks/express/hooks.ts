// Express does not report which mounts a request came through, or its errors. So three router methods are wrapped on
// their prototypes, which also covers existing routes. Requests that are not timed pass straight through.
import { runIn } from '../../../wire/context.js'
import type { Exchange } from '../../../wire/exchange.js'
import { type ExpressRequest, type Layer, type Router, routerOf } from './internals.js'

/** Receives the events of one request as it moves through the routers. */
export interface RouterListener {
  readonly exchange: Exchange
  /** Whether the request now runs in another request's async context, as when middleware calls `next` from a connection pool. */
  readonly hasLostContext: boolean
  /** Returns the function to call when the request leaves that router unanswered. */
  enterRouter(router: Router): (error: unknown) => void
  enterLayer(layer: Layer, error: unknown): void
}

/** Holds the listener on Node's request. */
export const kListener = Symbol('splittime.express')
export type TrackedRequest = ExpressRequest & { [kListener]?: RouterListener }

type RouterMethod = (this: never, ...args: never[]) => unknown
type Next = (...args: unknown[]) => unknown

/** A fake request. A hooked router stores itself in `probed` and returns. Any other router throws on `method`. */
const probe: object = {
  get method(): never {
    throw new Error('Not a request')
  },
}
let probed: Router | undefined

const wrapped = new WeakMap<object, Set<string>>()

/** Wraps a method where it is defined, unless that was done before. */
function wrap<M extends RouterMethod>(instance: object | null, name: string, wrapper: (original: M) => M): void {
  if (instance === null) return
  if (!Object.hasOwn(instance, name)) {
    wrap(Object.getPrototypeOf(instance), name, wrapper)
    return
  }
  const names = wrapped.get(instance) ?? new Set()
  if (!names.has(name)) Reflect.set(instance, name, wrapper(Reflect.get(instance, name)))
  wrapped.set(instance, names.add(name))
}

export function hookRouter(router: object): void {
  wrap<(this: Router, req: TrackedRequest, res: unknown, done: Next) => unknown>(
    router,
    'handle',
    handle =>
      function (req, res, done) {
        if (req === probe) {
          probed = this
          return undefined
        }
        const leave = typeof done === 'function' ? req[kListener]?.enterRouter(this) : undefined
        if (leave === undefined) return handle.call(this, req, res, done)
        return handle.call(this, req, res, (...args) => {
          leave(args[0])
          return done(...args)
        })
      },
  )
}

export function hookLayer(layer: Layer): void {
  const isFive = 'handleRequest' in layer
  wrap<(this: Layer, req: TrackedRequest, res: unknown, next: Next) => unknown>(
    layer,
    isFive ? 'handleRequest' : 'handle_request',
    handle =>
      function (req, res, next) {
        const listener = req[kListener]
        listener?.enterLayer(this, undefined)
        // The context is restored only when needed, as that adds frames to the stacks of the app's errors.
        if (listener?.hasLostContext) return runIn(listener.exchange, () => handle.call(this, req, res, next))
        return handle.call(this, req, res, next)
      },
  )
  wrap<(this: Layer, error: unknown, req: TrackedRequest, res: unknown, next: Next) => unknown>(
    layer,
    isFive ? 'handleError' : 'handle_error',
    handle =>
      function (error, req, res, next) {
        req[kListener]?.enterLayer(this, error)
        return handle.call(this, error, req, res, next)
      },
  )
}

/** Hooks each copy of Express that the process has loaded, as a listener may hide its app in a closure. */
export function hookLoadedCopies(modules: NodeJS.Dict<NodeJS.Module>): void {
  for (const [file, module] of Object.entries(modules)) {
    if (!/[\\/]router[\\/]index\.js$/.test(file) || typeof module?.exports !== 'function') continue
    // Express 4 keeps the methods on the function itself.
    const methods = 'process_params' in module.exports ? module.exports : (module.exports.prototype ?? {})
    if (['handle', 'param', 'route', 'use'].every(name => Object.hasOwn(methods, name))) hookRouter(methods)
  }
}

/** The router behind a layer, if it has one. */
export function routerBehind(layer: Layer): Router | undefined {
  if (layer.handle.name !== 'mounted_app') return routerOf(layer.handle)
  // Express keeps a mounted app only in this closure, so the closure is called with the fake request.
  probed = undefined
  try {
    layer.handle(probe, { setHeader() {} }, () => {})
  } catch {
    // The app comes from a copy of Express that is not hooked.
  }
  return probed
}
