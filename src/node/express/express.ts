import type { Server } from 'node:net'
import { RouteTiming } from '../../timing/route-timing.js'
import type { Settings } from '../../timing/set-up.js'
import { pathOf } from '../path.js'
import type { Visit } from '../visit.js'
import { hookLoadedCopies } from './hooks.js'
import { routerOf } from './internals.js'
import { isWide, ROOT, type Template } from './paths.js'
import { Survey } from './survey.js'
import { type Routes, Trail } from './trail.js'

/** An app may make routes without end. Further ones count as `other`. */
const MOST_ROUTES = 2000

/** What is known of the Express apps behind one server, if there are any. */
export class Express implements Routes {
  readonly survey: Survey
  /** Whether the server hands its requests straight to an app. */
  isListener = false
  readonly #server: Server
  readonly #settings: Settings
  readonly #routes = new Map<string, RouteTiming>()
  #looked = false

  constructor(server: Server, settings: Settings) {
    this.#server = server
    this.#settings = settings
    this.survey = new Survey(settings.secrets)
  }

  follow(visit: Visit): Trail {
    if (!this.#looked) this.#look()
    return new Trail(visit, this)
  }

  timingOf(given: Template): RouteTiming {
    const known = this.#routes.get(given.name)
    if (known !== undefined) return known
    const template = this.#routes.size < MOST_ROUTES ? given.name : 'other'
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
