import { types } from 'node:util'
import { currentExchange } from '../../../wire/context.js'
import { type Exchange, Segment } from '../../../wire/exchange.js'
import { pathOf } from '../../path.js'
import type { NodeRequestState } from '../../request-state.js'
import { kListener, type RouterListener, type TrackedRequest } from './hooks.js'
import { type ExpressRoute, type Layer, type Router, routerOf } from './internals.js'
import { type ExpressTemplate, isWide, join, matchedPath, ROOT } from './paths.js'
import type { ExpressRouteScanner } from './route-scanner.js'

const BODY_PARSERS = new Set(['jsonParser', 'urlencodedParser', 'textParser', 'rawParser'])

/** The state of a request inside one router. */
interface RouterFrame {
  router: Router
  mount: ExpressTemplate
  baseUrl: string
  /** The middleware that is running, which is the mount of any router that is entered next. */
  layer: Layer | undefined
}

/** Follows one request through Express's routers, and reports its route and its error. */
export class ExpressRouteTracker implements RouterListener {
  readonly exchange: Exchange
  readonly #state: NodeRequestState
  readonly #scanner: ExpressRouteScanner
  readonly #req: TrackedRequest
  #root: Router | undefined = undefined
  #frame: RouterFrame | undefined = undefined
  /** The last value seen in `req.route`. */
  #route: ExpressRoute | undefined = undefined
  #template: ExpressTemplate | undefined = undefined
  /** The parameters of every router passed. `req.params` has only those of the current one. */
  readonly #params: (object | undefined)[] = []

  constructor(state: NodeRequestState, scanner: ExpressRouteScanner) {
    this.exchange = state.exchange
    this.#state = state
    this.#scanner = scanner
    this.#req = state.request
    this.#req[kListener] = this
    state.tracker = this
    state.paramsHolder = this
  }

  get hasEnteredRouter(): boolean {
    return this.#root !== undefined
  }

  get hasLostContext(): boolean {
    return this.#state.timing.trace !== undefined && currentExchange() !== this.exchange
  }

  /** Each name has a list of values, as routers may share a name. */
  get params(): Record<string, unknown[]> {
    const all: Record<string, unknown[]> = Object.create(null)
    for (const [name, value] of this.#params.flatMap(params => Object.entries(params ?? {}))) {
      all[name] = (all[name] ?? []).concat(value)
    }
    return all
  }

  enterRouter(router: Router): (error: unknown) => void {
    const outer = this.#frame
    if (outer !== undefined) this.#checkForRoute()
    this.#root ??= router
    const baseUrl = outer === undefined ? '' : (this.#req.baseUrl ?? '')
    // An app may send a request through itself again, under another URL.
    const mount = outer === undefined || router === this.#root ? ROOT : this.#mountIn(outer, baseUrl)
    this.#scanner.read(router, mount)
    this.#frame = { router, mount, baseUrl, layer: undefined }
    return error => {
      this.#checkForRoute()
      this.#frame = outer
      if (error && error !== 'route' && error !== 'router') this.#fail(error)
    }
  }

  enterLayer(layer: Layer, error: unknown): void {
    const frame = this.#frame
    if (error) {
      this.#checkForRoute()
      this.#fail(error)
    }
    // Only the layers of a route's own handlers have a `method`.
    if (frame === undefined || 'method' in layer) return
    if (layer.route === undefined) {
      frame.layer = layer
      if (this.#template !== undefined) return
      this.exchange.enter(BODY_PARSERS.has(layer.name) ? Segment.body : Segment.hooks)
      if (!error) this.#reportMount(layer, frame)
    } else {
      frame.layer = undefined
      this.#enterRoute(layer, frame)
    }
  }

  settle(): void {
    if (this.#root === undefined) {
      // A bundled app that the closure search missed is first seen in `req.app`, after it has served a request.
      const router = routerOf(this.#req.app)
      if (router !== undefined) this.#scanner.read(router, ROOT)
    }
    this.#checkForRoute()
    if (this.#template === undefined) this.#scanner.readAround(pathOf(this.#state.url))
  }

  /** Some apps answer through `next(body)` and an error middleware, so what is not an Error may be a success. */
  #fail(error: unknown): void {
    if (error instanceof Error || types.isNativeError(error)) this.#state.fail(error)
    else this.#state.failIfStatus(400, error)
  }

  #reportMount(layer: Layer, frame: RouterFrame): void {
    const { name } = this.#mountOf(layer, frame, this.#req.baseUrl ?? '')
    this.#state.setMount((name.endsWith('/') ? name.slice(0, -1) : name) || undefined)
  }

  /** The whole template of the path that a middleware is mounted at. Express has moved that path to `innerBaseUrl`. */
  #mountOf(layer: Layer, { router, mount, baseUrl }: RouterFrame, innerBaseUrl: string): ExpressTemplate {
    return join(
      mount,
      matchedPath(layer, router, () => innerBaseUrl.slice(baseUrl.length) + this.#path()),
    )
  }

  #mountIn(outer: RouterFrame, innerBaseUrl: string): ExpressTemplate {
    if (outer.layer === undefined) return outer.mount
    this.#params.push(this.#req.params)
    return this.#mountOf(outer.layer, outer, innerBaseUrl)
  }

  /** A callback of `app.param` runs when the route is chosen but not yet entered, and may fail or answer. */
  #checkForRoute(): void {
    const frame = this.#frame
    if (frame === undefined) return
    const { route } = this.#req
    if (route === this.#route) return
    const layer = frame.router.stack.find(each => each.route === route)
    if (layer !== undefined) this.#enterRoute(layer, frame)
  }

  #enterRoute(layer: Layer, { router, mount }: RouterFrame): void {
    const route = layer.route as ExpressRoute
    const { methods } = route
    this.#route = route
    // Express offers a HEAD request to each route of its path, whatever their methods.
    if (this.#state.timing.method === 'HEAD' && !(methods.head || methods.get || methods._all)) return
    this.#params.push(this.#req.params)
    this.#template = join(
      mount,
      matchedPath(layer, router, () => this.#path()),
    )
    if (isWide(this.#template)) this.#scanner.readAround(pathOf(this.#state.url))
    this.#state.setRoute(this.#state.routes.forTemplate(this.#template.name, isWide(this.#template)))
    this.exchange.enter(Segment.handler)
  }

  #path(): string {
    return pathOf(this.#req.url ?? '')
  }
}
