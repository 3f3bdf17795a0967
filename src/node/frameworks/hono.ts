// Hono 4 on @hono/node-server. Hono is never imported: the app brings its own.
import { type HeapReader, hasMembers, prototypeOrSelf } from '../closures.js'
import { currentState, type NodeRequestState, stateOf } from '../request-state.js'

type HonoHandler = ((...args: unknown[]) => unknown) & { __COMPOSED_HANDLER?: HonoHandler }

interface HonoRoute {
  method: string
  path: string
  handler: HonoHandler
}

/** A route, with the value of each parameter, or its index in the list that comes with the matches. */
type HonoMatch = [[HonoHandler, HonoRoute], Record<string, string | number>]
/** What @hono/node-server passes to `app.fetch`. */
type HonoEnv = { incoming?: unknown } | undefined

interface HonoApp {
  routes: HonoRoute[]
  router: { match(method: string, path: string): [HonoMatch[], string[]?] }
  getPath(request: { method: string }, options?: { env?: HonoEnv }): string
  errorHandler(error: unknown, context: { env?: HonoEnv }): unknown
}

const hookedApps = new WeakSet<object>()

/** Hono's class, or an app. */
export function isHono(value: object): boolean {
  return hasMembers(prototypeOrSelf(value), 'basePath', 'mount', 'route')
}

/** Hono keeps its methods on each app, and `app.fetch` does not lead back to its app. So all apps are looked up. */
export function hookHono(hono: object, heap: HeapReader): void {
  let prototype = prototypeOrSelf(hono)
  while (!Object.hasOwn(prototype, 'basePath')) prototype = Object.getPrototypeOf(prototype)
  for (const app of heap.instancesOf(prototype)) {
    if (hookedApps.has(app) || !hasMembers(app, 'getPath', 'errorHandler', 'router', 'routes')) continue
    hookedApps.add(app)
    hookApp(app as HonoApp)
  }
}

/** An app that wraps `app.fetch` may not pass the environment on. */
const stateFor = (env: HonoEnv): NodeRequestState | undefined => stateOf(env?.incoming) ?? currentState()

function hookApp(app: HonoApp): void {
  const { getPath, errorHandler } = app
  const routed = new WeakSet<NodeRequestState>()
  app.getPath = (request, options) => {
    const path = getPath.call(app, request, options)
    const state = stateFor(options?.env)
    // A handler may send a request of its own through the app.
    if (state !== undefined && !routed.has(state)) {
      routed.add(state)
      reportRoute(app, state, request.method === 'HEAD' ? 'GET' : request.method, path)
    }
    return path
  }
  app.errorHandler = (error, context) => {
    stateFor(context.env)?.fail(error)
    return errorHandler.call(app, error, context)
  }
}

/** Hono's own rule: middleware takes `next` as a second parameter. */
function isMiddleware(handler: HonoHandler): boolean {
  return handler.__COMPOSED_HANDLER ? isMiddleware(handler.__COMPOSED_HANDLER) : handler.length > 1
}

function reportRoute(app: HonoApp, state: NodeRequestState, method: string, path: string): void {
  state.routes.learnOnce(app, ({ routes }) => routes.map(route => route.path))
  const [matches, values] = app.router.match(method, path)
  const match =
    matches.find(([[handler]]) => !isMiddleware(handler)) ??
    matches.findLast(([[, route]]) => route.method !== 'ALL' && !route.path.endsWith('*'))
  if (match === undefined) {
    state.setMount(matches.findLast(([[, route]]) => route.path !== '/*')?.[0][1].path)
    return
  }
  const [[, route], params] = match
  state.paramsHolder = {
    get params() {
      return Object.fromEntries(Object.entries(params).map(([name, at]) => [name, values?.[at as number] ?? at]))
    },
  }
  state.setRoute(state.routes.forTemplate(route.path, route.path.includes('*')))
}
