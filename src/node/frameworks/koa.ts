// Koa 2 and 3, with @koa/router or koa-router. Koa is never imported: the app brings its own.
import type { IncomingMessage } from 'node:http'
import { hasMembers, prototypeOrSelf } from '../closures.js'
import { stateOf } from '../request-state.js'

interface KoaLayer {
  path: string | RegExp
  /** Empty for middleware that was given to `router.use`. */
  methods: string[]
}

interface KoaRouter {
  stack: KoaLayer[]
}

interface KoaContext {
  req: IncomingMessage
  params: unknown
  router?: KoaRouter
  matched?: KoaLayer[]
  /** Set by koa-mount. */
  mountPath?: string
  [kMatchedRoute]?: unknown
}

type KoaMiddleware = ((ctx: KoaContext, next: unknown) => unknown) & { router?: KoaRouter }

interface KoaApp {
  context: object
  middleware: KoaMiddleware[]
  emit(event: string, ...args: unknown[]): boolean
  handleRequest(ctx: KoaContext, ...rest: unknown[]): unknown
}

const kMatchedRoute = Symbol('splittime.matchedRoute')
const hookedPrototypes = new WeakSet<object>()
const hookedApps = new WeakSet<KoaApp>()

/** Koa's class, or an app. */
export function isKoa(value: object): boolean {
  return hasMembers(prototypeOrSelf(value), 'createContext', 'handleRequest', 'callback', 'use')
}

export function hookKoa(koa: object): void {
  let prototype = prototypeOrSelf(koa) as KoaApp
  while (!Object.hasOwn(prototype, 'handleRequest')) prototype = Object.getPrototypeOf(prototype)
  if (hookedPrototypes.has(prototype)) return
  hookedPrototypes.add(prototype)
  const { handleRequest } = prototype
  prototype.handleRequest = function (ctx, ...rest) {
    const state = stateOf(ctx.req)
    if (state !== undefined) {
      if (!hookedApps.has(this)) hookApp(this)
      state.paramsHolder = ctx
      state.routes.learnOnce(this, app => app.middleware.flatMap(({ router }) => (router ? templatesOf(router) : [])))
    }
    return handleRequest.call(this, ctx, ...rest)
  }
}

function templatesOf(router: KoaRouter, mountPath = ''): string[] {
  return router.stack.filter(layer => layer.methods.length > 0).map(layer => mountPath + String(layer.path))
}

function hookApp(app: KoaApp): void {
  hookedApps.add(app)
  Object.defineProperty(app.context, '_matchedRoute', {
    configurable: true,
    get(this: KoaContext) {
      return this[kMatchedRoute]
    },
    set(this: KoaContext, path: unknown) {
      this[kMatchedRoute] = path
      reportRoute(this, path)
    },
  })

  const { emit } = app
  app.emit = function (event, ...args) {
    if (event === 'error') stateOf((args[1] as KoaContext | undefined)?.req)?.fail(args[0])
    return emit.call(this, event, ...args)
  }
  // An app's error middleware often answers without emitting the error, so errors are also taken as they leave a router.
  for (const [at, middleware] of app.middleware.entries()) {
    if (middleware.router !== undefined) app.middleware[at] = reportingErrors(middleware)
  }
}

function reportRoute(ctx: KoaContext, path: unknown): void {
  const state = stateOf(ctx.req)
  // The router also sets the path of each of its middleware in turn.
  if (state === undefined || !ctx.matched?.some(layer => layer.path === path && layer.methods.length > 0)) return
  const mountPath = ctx.mountPath?.replace(/\/$/, '') ?? ''
  if (ctx.router) state.routes.learnOnce(ctx.router, router => templatesOf(router, mountPath))
  state.setRoute(state.routes.forTemplate(mountPath + String(path), typeof path !== 'string' || /[*(]/.test(path)))
}

function reportingErrors(middleware: KoaMiddleware): KoaMiddleware {
  const dispatch: KoaMiddleware = (ctx, next) =>
    Promise.resolve(middleware(ctx, next)).catch(error => {
      stateOf(ctx.req)?.fail(error)
      throw error
    })
  return Object.assign(dispatch, middleware)
}
