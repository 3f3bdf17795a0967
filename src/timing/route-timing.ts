import type { Log } from '../log/log.js'
import type { Series } from '../metrics/histogram.js'
import type { Lane } from '../metrics/http-metrics.js'
import { PHASES } from '../record/record.js'
import { FIRST_STEP_SEGMENT } from '../wire/exchange.js'
import type { Settings } from './set-up.js'
import { type Layout, layoutOf, Stopwatch, type TimedStep } from './stopwatch.js'

/** What a binding knows of one route. */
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
  readonly #plainLanes = new Map<string, Lane>()
  readonly #secureLanes = new Map<string, Lane>()

  constructor(settings: Settings, { template, logLevel, timed = [] }: Route = {}) {
    this.settings = settings
    this.route = template
    this.log = settings.log.at(logLevel)
    this.mayWait = settings.lines === 'none' || (settings.lines === 'completed' && this.log.isPlain)
    this.blank = Stopwatch.blank(FIRST_STEP_SEGMENT + timed.length * PHASES.length)
    this.layout = layoutOf(timed)
    this.phaseSeries = timed.flatMap(step => PHASES.map(phase => settings.metrics.interceptorSeries(step.name, phase)))
  }

  lane(method: string, secure: boolean): Lane {
    const lanes = secure ? this.#secureLanes : this.#plainLanes
    let lane = lanes.get(method)
    if (lane === undefined) {
      lane = this.settings.metrics.lane(this.route, method, secure ? 'https' : 'http')
      // HTTP/2 lets a client make up methods without end.
      if (lanes.size < 64) lanes.set(method, lane)
    }
    return lane
  }
}
