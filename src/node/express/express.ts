import type { Server } from 'node:net'
import { RouteTiming } from '../../timing/route-timing.js'
import type { Settings } from '../../timing/set-up.js'
import { pathOf } from '../path.js'
import type { NodeRequestState } from '../request-state.js'
import { hookLoadedCopies } from './hooks.js'
import { routerOf } from './internals.js'
import { isWide, ROOT, type Template } from './paths.js'
import { ExpressRouteScanner } from './route-scanner.js'
import { ExpressRouteTracker, type Routes } from './route-tracker.js'

/** An app may make routes without end. Further ones count as `other`. */
const MAX_ROUTES = 2000

/** What is known of the Express apps behind one server, if there are any. */
export class Express implements Routes {
  readonly survey: ExpressRouteScanner
  /** Whether the server hands its requests straight to an app. */
  isListener = false
  readonly #server: Server
  readonly #settings: Settings
  readonly #routes = new Map<string, RouteTiming>()
  #looked = false

  constructor(server: Server, settings: Settings) {
    this.#server = server
    this.#settings = settings
    this.survey = new ExpressRouteScanner(settings.secrets)
  }

  follow(visit: NodeRequestState): ExpressRouteTracker {
    if (!this.#looked) this.#look()
    return new ExpressRouteTracker(visit, this)
  }

  timingOf(given: Template): RouteTiming {
    const known = this.#routes.get(given.name)
    if (known !== undefined) return known
    const template = this.#routes.size < MAX_ROUTES ? given.name : 'other'
    const shapes = this.#settings.secrets.shapesFor(template === 'other' || isWide(given) ? undefined : template)
    const route = this.#routes.get(template) ?? new RouteTiming(this.#settings, { template }, shapes)
    this.#routes.set(template, route)
    return route
  }

  learnAround(url: string): void {
    if (!this.#looked) this.#look()
    this.survey.readAround(pathOf(url))
  }

  /** At the first request: Express 5 makes its router when that is first read, with the settings that it has by then. */
  #look(): void {
    this.#looked = true
    hookLoadedCopies()
    for (const listener of this.#server.listeners('request')) {
      const router = routerOf(listener)
      if (router === undefined) continue
      this.isListener = true
      this.survey.read(router, ROOT)
    }
  }
}
