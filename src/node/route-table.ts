import { maskPath } from '../explain/calls/names/url.js'
import { RouteTiming } from '../timing/route-timing.js'
import type { Settings } from '../timing/set-up.js'
import type { Exchange } from '../wire/exchange.js'

/** An app may create routes without end. Further ones count as `other`. */
const MAX_TEMPLATES = 2000
/** Clients choose the paths, so fewer of the routes that are guessed from paths are kept. */
const MAX_GUESSES = 200

/** The routes of the servers that share one set of options. */
export class RouteTable {
  readonly settings: Settings
  readonly unmatched: RouteTiming
  readonly #templates = new Map<string, RouteTiming>()
  readonly #wideTemplates = new Map<string, RouteTiming>()
  readonly #guesses = new Map<string, RouteTiming>()
  readonly #learned = new WeakSet<object>()

  constructor(settings: Settings, templates: string[] = []) {
    this.settings = settings
    this.unmatched = new RouteTiming(settings)
    for (const template of templates) this.declare(template)
  }

  /** Makes a route known ahead of its requests: its secrets are masked, and its counters are exported at zero. */
  declare(template: string): void {
    const { secrets, metrics, userCallbacks } = this.settings
    secrets.learn(template)
    if (userCallbacks?.route === undefined) metrics.declareRoute(template)
  }

  /** A `wide` template, such as a mount or a wildcard, also matches paths that hold another route's secrets. */
  forTemplate(template: string, wide = false): RouteTiming {
    return this.#lookUp(wide ? this.#wideTemplates : this.#templates, MAX_TEMPLATES, template, wide)
  }

  /** For a request that no router named: its path, with IDs and secrets as `:id`. */
  guess(exchange: Exchange): RouteTiming {
    const path = this.settings.secrets.path(exchange, this.unmatched.secretShapes)
    return path.startsWith('/') ? this.#lookUp(this.#guesses, MAX_GUESSES, maskPath(path), true) : this.unmatched
  }

  /** Declares a router's templates, unless that was done before. */
  learnOnce<Router extends object>(router: Router, templatesOf: (router: Router) => string[]): void {
    if (this.#learned.has(router)) return
    this.#learned.add(router)
    for (const template of templatesOf(router)) this.declare(template)
  }

  #lookUp(routes: Map<string, RouteTiming>, limit: number, name: string, wide: boolean): RouteTiming {
    const known = routes.get(name)
    if (known !== undefined) return known
    const template = routes.size < limit ? name : 'other'
    const shapes = this.settings.secrets.shapesFor(wide || template === 'other' ? undefined : template)
    const route = routes.get(template) ?? new RouteTiming(this.settings, { template }, shapes)
    routes.set(template, route)
    return route
  }
}
