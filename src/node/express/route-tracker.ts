import type { RouteTiming } from '../../timing/route-timing.js'
import { currentExchange } from '../../wire/context.js'
import { type Exchange, Segment } from '../../wire/exchange.js'
import { pathOf } from '../path.js'
import type { Follower, NodeRequestState } from '../request-state.js'
import { type Followed, kListener, type Listener } from './hooks.js'
import { type Layer, type Route, type Router, routerOf } from './internals.js'
import { chosen, isWide, join, ROOT, type Template } from './paths.js'
import type { ExpressRouteScanner } from './route-scanner.js'

const BODY_PARSERS = new Set(['jsonParser', 'urlencodedParser', 'textParser', 'rawParser'])

/** What the trails of one server share. */
export interface Routes {
  readonly survey: ExpressRouteScanner
  timingOf(template: Template): RouteTiming
  learnAround(url: string): void
}

/** A request's stay in one router. */
interface Frame {
  router: Router
  mount: Template
  baseUrl: string
  /** The middleware that is running, which is the mount of any router that is entered next. */
  layer: Layer | undefined
}

/** One request's way through Express's routers. */
export class ExpressRouteTracker implements Listener, Follower {
  readonly exchange: Exchange
  readonly #visit: NodeRequestState
  readonly #routes: Routes
  readonly #req: Followed
  readonly #url: string
  #root: Router | undefined = undefined
  #frame: Frame | undefined = undefined
  /** The last that was seen as `req.route`. */
  #route: Route | undefined = undefined
  #template: Template | undefined = undefined
  /** Express shows a handler only those of its own router. */
  readonly #params: (object | undefined)[] = []

  constructor(visit: NodeRequestState, routes: Routes) {
    this.exchange = visit.exchange
    this.#visit = visit
    this.#routes = routes
    this.#req = visit.request
    this.#url = this.#req.url ?? ''
    this.#req[kListener] = this
    visit.follower = this
  }

  get begun(): boolean {
    return this.#root !== undefined
  }

  get hasStrayed(): boolean {
    return this.#visit.timing.trace !== undefined && currentExchange() !== this.exchange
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
    if (outer !== undefined) this.#noticeRoute()
    this.#root ??= router
    const baseUrl = outer === undefined ? '' : (this.#req.baseUrl ?? '')
    // An app may send a request through itself again, under another URL.
    const mount = outer === undefined || router === this.#root ? ROOT : this.#mountIn(outer, baseUrl)
    this.#routes.survey.read(router, mount)
    this.#frame = { router, mount, baseUrl, layer: undefined }
    return error => {
      this.#noticeRoute()
      this.#frame = outer
      if (error && error !== 'route' && error !== 'router') this.#visit.fail(error)
    }
  }

  enterLayer(layer: Layer, error: unknown): void {
    const frame = this.#frame
    if (error) {
      this.#noticeRoute()
      this.#visit.fail(error)
    }
    // Only the layers of a route's own handlers have a `method`.
    if (frame === undefined || 'method' in layer) return
    if (layer.route === undefined) {
      frame.layer = layer
      if (this.#template === undefined) this.exchange.enter(BODY_PARSERS.has(layer.name) ? Segment.body : Segment.hooks)
    } else {
      frame.layer = undefined
      this.#take(layer, frame)
    }
  }

  settle(): void {
    if (this.#root === undefined) {
      // In a bundle, an app that the listener hides is first seen on a request that it has served.
      const router = routerOf(this.#req.app)
      if (router !== undefined) this.#routes.survey.read(router, ROOT)
    }
    this.#noticeRoute()
    if (this.#template === undefined) this.#routes.learnAround(this.#url)
  }

  #mountIn({ router, mount, layer, baseUrl }: Frame, innerBaseUrl: string): Template {
    if (layer === undefined) return mount
    this.#params.push(this.#req.params)
    return join(
      mount,
      chosen(layer, router, () => innerBaseUrl.slice(baseUrl.length) + this.#path()),
    )
  }

  /** A callback of `app.param` runs when the route is chosen but not yet entered, and may fail or answer. */
  #noticeRoute(): void {
    const frame = this.#frame
    if (frame === undefined) return
    const { route } = this.#req
    if (route === this.#route) return
    const layer = frame.router.stack.find(each => each.route === route)
    if (layer !== undefined) this.#take(layer, frame)
  }

  #take(layer: Layer, { router, mount }: Frame): void {
    const route = layer.route as Route
    const { methods } = route
    this.#route = route
    // Express offers a HEAD request to each route of its path, whatever their methods.
    if (this.#visit.timing.method === 'HEAD' && !(methods.head || methods.get || methods._all)) return
    this.#params.push(this.#req.params)
    this.#template = join(
      mount,
      chosen(layer, router, () => this.#path()),
    )
    if (isWide(this.#template)) this.#routes.learnAround(this.#url)
    this.#visit.route(this.#routes.timingOf(this.#template))
    this.exchange.enter(Segment.handler)
  }

  #path(): string {
    return pathOf(this.#req.url ?? '')
  }
}
