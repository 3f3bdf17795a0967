import type { Log } from '../log/log.js'
import type { Series } from '../metrics/histogram.js'
import type { RouteSeriesCache } from '../metrics/http-metrics.js'
import { PHASES } from '../record/record.js'
import { FIRST_STEP_SEGMENT } from '../wire/exchange.js'
import type { Shape } from './secrets.js'
import type { Settings } from './set-up.js'
import { type Layout, layoutOf, Stopwatch, type TimedStep } from './stopwatch.js'

/** What the Fastify plugin or `timeServer` knows of one route. */
export interface Route {
  template?: string | undefined
  logLevel?: string | undefined
  timed?: TimedStep[]
}

/** What all requests of one route share. With no route: of the requests that reach no route. */
export class RouteTiming {
  readonly settings: Settings
  readonly route: string | undefined
  readonly log: Log
  /** Whether an ordinary request can be reported with others, at the end of this turn of the event loop. */
  readonly mayWait: boolean
  readonly blank: number[]
  readonly layout: Layout
  /** By segment, from the first step's on. */
  readonly phaseSeries: Series[]
  readonly secretShapes: Shape[]
  readonly #given: Route
  readonly #renamed = new Map<string, RouteTiming>()
  readonly #httpSeries = new Map<string, RouteSeriesCache>()
  readonly #httpsSeries = new Map<string, RouteSeriesCache>()

  constructor(settings: Settings, given: Route = {}, shapes: Shape[] = settings.secrets.shapesFor(given.template)) {
    const { template, logLevel, timed = [] } = given
    this.#given = given
    this.secretShapes = shapes
    this.settings = settings
    this.route = template
    this.log = settings.log.at(logLevel)
    this.mayWait =
      !settings.urgent && (settings.lines === 'none' || (settings.lines === 'completed' && this.log.isPlain))
    this.blank = Stopwatch.blank(FIRST_STEP_SEGMENT + timed.length * PHASES.length)
    this.layout = layoutOf(timed)
    this.phaseSeries = timed.flatMap(step => PHASES.map(phase => settings.metrics.interceptorSeries(step.name, phase)))
  }

  /** The same route under a name that `timing.route` gave. Those names are bounded. */
  named(name: string): RouteTiming {
    let named = this.#renamed.get(name)
    if (named === undefined) {
      this.settings.secrets.learn(name)
      named = new RouteTiming(this.settings, { ...this.#given, template: name }, this.secretShapes)
      this.#renamed.set(name, named)
    }
    return named
  }

  series(method: string, secure: boolean): RouteSeriesCache {
    const byMethod = secure ? this.#httpsSeries : this.#httpSeries
    let routeSeries = byMethod.get(method)
    if (routeSeries === undefined) {
      routeSeries = this.settings.metrics.routeSeries(this.route, method, secure ? 'https' : 'http')
      // HTTP/2 lets a client invent any number of methods.
      if (byMethod.size < 64) byMethod.set(method, routeSeries)
    }
    return routeSeries
  }
}
