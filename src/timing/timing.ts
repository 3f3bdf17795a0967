import type { FastifyRequest } from 'fastify'
import type { Exchange, Observer, Outcome } from '../chain/exchange.js'
import { FIRST_STEP_SEGMENT, type Plan, Segment } from '../chain/plan.js'
import { PHASES } from '../chain/registry.js'
import { ABORTED } from '../chain/wire/ending.js'
import type { Log } from '../log/log.js'
import { loggedError, loggedPath, type RequestRecord } from '../log/record.js'
import type { Series } from '../metrics/histogram.js'
import type { HttpMetrics, Lane } from '../metrics/http-metrics.js'
import { type RequestIds, traceIdOf } from './request-id.js'
import { serverTiming } from './server-timing.js'
import { Stopwatch, toMicrosecond } from './stopwatch.js'

/** A LogInterceptor's options, resolved for one app. */
export interface Settings {
  log: Log
  metrics: HttpMetrics
  ids: RequestIds
  lines: 'completed' | 'all' | 'none'
  slowMs: number
  sample: number
  allSplits: boolean
  wantsServerTiming: ((request: FastifyRequest) => boolean | undefined) | undefined
}

/** What all requests of one route share. With no plan: of the requests that reach no route. */
export class RouteTiming {
  readonly settings: Settings
  readonly route: string | undefined
  readonly log: Log
  readonly blank: number[]
  /** By segment, from the first step's on. */
  readonly phaseSeries: Series[]
  readonly #plainLanes = new Map<string, Lane>()
  readonly #secureLanes = new Map<string, Lane>()

  constructor(settings: Settings, plan?: Plan) {
    this.settings = settings
    this.route = plan?.context.config.url
    this.log = settings.log.at(plan?.context.logLevel)
    this.blank = Stopwatch.blank(plan?.segmentCount ?? FIRST_STEP_SEGMENT)
    const timed = plan?.steps.filter(step => step.segment >= 0) ?? []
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

/** One request, from its ID to its record. */
export class Timing extends Stopwatch implements Observer {
  readonly id: string
  readonly shared: RouteTiming
  readonly #exchange: Exchange
  readonly #method: string
  readonly #lane: Lane
  /** Drawn at the start, so that a request has all of its lines or none. */
  readonly #chosen: boolean
  #responseMs: number | undefined
  #finished = false

  constructor(exchange: Exchange, shared: RouteTiming, secure: boolean) {
    super(exchange.passed === 0 ? exchange.arrivedAt : performance.now(), shared.blank)
    const { ids, sample } = shared.settings
    this.id = ids.of(exchange.req)
    this.shared = shared
    this.#exchange = exchange
    this.#method = exchange.req.method as string
    this.#lane = shared.lane(this.#method, secure)
    this.#chosen = sample === 1 || Math.random() < sample
    this.#lane.begin()
    exchange.observer = this
  }

  calling(): void {
    if (this.shared.settings.lines === 'all') this.#progress('calling')
  }

  responded(): void {
    this.enter(Segment.render)
    this.#responseMs = toMicrosecond(this.elapsed)
    if (this.shared.settings.lines === 'all') this.#progress('response')
  }

  #progress(message: string): void {
    if (!this.#chosen) return
    const { path, request } = this.#exchange
    const { log, route } = this.shared
    const fields = { reqId: this.id, method: this.#method, path: loggedPath(path), route, responseMs: this.#responseMs }
    log.line('info', fields, message, request)
  }

  head(given: unknown): Record<string, string> | undefined {
    const { ids, wantsServerTiming } = this.shared.settings
    const { request, steps } = this.#exchange
    if (request !== undefined && wantsServerTiming?.(request)) {
      const { write: _, ...soFar } = this.splits(steps)
      return { [ids.header]: this.id, 'server-timing': serverTiming(soFar, toMicrosecond(this.elapsed)) }
    }
    const hasId = (given as Record<string, unknown> | undefined)?.[ids.header] === this.id
    return hasId ? undefined : { [ids.header]: this.id }
  }

  finish(): void {
    if (this.#finished) return
    this.#finished = true
    const completedMs = toMicrosecond(this.lap())
    const { req, request, status, error, stoppedBy, steps } = this.#exchange
    const outcome = this.#exchange.outcome as Outcome
    const { settings, route, log, phaseSeries } = this.shared
    const failed = outcome === 'failed' || (status !== undefined && status >= 500)
    const notable = failed || outcome === 'aborted' || completedMs > settings.slowMs
    const logged = notable || this.#chosen
    const written = logged && settings.lines !== 'none'
    const path = loggedPath(this.#exchange.path)
    // `outcome` already says that the client left.
    const hasError = written && error !== undefined && (error as NodeJS.ErrnoException).code !== ABORTED
    const record: RequestRecord = {
      reqId: this.id,
      method: this.#method,
      path,
      route,
      status,
      outcome,
      responseMs: this.#responseMs,
      completedMs,
      stoppedBy,
      err: hasError ? loggedError(error, failed, path, /\?.*/s.exec(req.url ?? '')?.[0]) : undefined,
      traceId: traceIdOf(req),
      sample: notable || settings.sample === 1 ? undefined : settings.sample,
      splits: written && (notable || settings.allSplits) ? this.splits(steps) : undefined,
    }
    const time = Date.now()
    this.#lane.finish(record, logged, time)
    for (let at = 0; at < phaseSeries.length; at++) {
      const ms = this.spent[FIRST_STEP_SEGMENT + at] as number
      if (ms >= 0) (phaseSeries[at] as Series).observe(ms / 1000)
    }
    if (written) log.record(failed ? 'error' : notable ? 'warn' : 'info', record, time, request)
  }
}
