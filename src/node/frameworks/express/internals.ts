// The internals of Express 4 and 5 that splittime reads. Express is never imported: the app brings its own.
import type { IncomingMessage } from 'node:http'

export type ExpressPath = string | RegExp
export type ExpressPaths = ExpressPath | ExpressPaths[]

export interface ExpressRoute {
  path: ExpressPaths
  methods: Record<string, boolean | undefined>
  stack: Layer[]
}

/** Express 5 has a matcher for each path of a layer. */
export type Matcher = (path: string) => false | { path: string; params: Record<string, string | string[]> }

/** An entry of a router's stack: a route, or whatever was given to `use`. A route's handlers are layers too. */
export interface Layer {
  name: string
  handle: (...args: unknown[]) => unknown
  route?: ExpressRoute
  match(path: string): unknown
  /** Express 4. */
  regexp?: RegExp
  keys?: { name: string | number }[]
  /** Express 5. */
  matchers?: Matcher[]
  /** From version 2.3 of the `router` package, which Express 5 uses. */
  rawPath?: ExpressPaths
}

export interface Router {
  stack: Layer[]
  caseSensitive?: boolean
  strict?: boolean
}

export interface ExpressRequest extends IncomingMessage {
  app?: unknown
  baseUrl?: string
  params?: object
  route?: ExpressRoute
}

export function isRouter(value: unknown): value is Router {
  return typeof value === 'function' && Array.isArray((value as Partial<Router>).stack) && 'route' in value
}

/** Whether this is an app or a router. Unlike `routerOf`, it does not make Express 5 create its router. */
export function isExpress(value: unknown): boolean {
  return isRouter(value) || (typeof value === 'function' && 'handle' in value && 'set' in value)
}

/** The router of an app, or a router itself. */
export function routerOf(value: unknown): Router | undefined {
  if (isRouter(value)) return value
  if (typeof value !== 'function' || !isExpress(value)) return undefined
  // Express 4 throws when `router` is read.
  const router = Reflect.get(value, 'lazyrouter' in value ? '_router' : 'router')
  return isRouter(router) ? router : undefined
}
