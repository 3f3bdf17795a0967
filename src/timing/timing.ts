import type { Series } from '../metrics/histogram.js'
import type { Lane } from '../metrics/http-metrics.js'
import { catchUp, clockOrigin, type Finished, reportSoon } from '../record/backlog.js'
import { loggedError, loggedPath, type RequestRecord } from '../record/record.js'
import { ABORTED } from '../wire/ending.js'
import { type Exchange, FIRST_STEP_SEGMENT, type Observer, type Outcome, Segment } from '../wire/exchange.js'
import { targetPath } from '../wire/target.js'
import { traceIdOf } from './request-id.js'
import type { RouteTiming } from './route-timing.js'
import { serverTiming } from './server-timing.js'
import { Stopwatch, toMicrosecond } from './stopwatch.js'

/** One request, from its ID to its record. */
export class Timing extends Stopwatch implements Observer, Finished {
  readonly id: string
  readonly shared: RouteTiming
  private readonly exchange: Exchange
  private readonly method: string
  private readonly lane: Lane
  /** Drawn at the start, so that a request has all of its lines or none. */
  private readonly chosen: boolean
  private responseMs: number | undefined = undefined
  private finished = false

  constructor(exchange: Exchange, shared: RouteTiming, secure: boolean, start: number) {
    super(start, shared.blank)
    const { ids, sample } = shared.settings
    this.id = ids.of(exchange.req)
    this.shared = shared
    this.exchange = exchange
    this.method = exchange.req.method as string
    this.lane = shared.lane(this.method, secure)
    this.chosen = sample === 1 || Math.random() < sample
    this.lane.begin()
    exchange.observer = this
  }

  calling(): void {
    if (this.shared.settings.lines === 'all') this.progress('calling')
  }

  responded(): void {
    this.enter(Segment.render)
    this.responseMs = toMicrosecond(this.elapsed)
    if (this.shared.settings.lines === 'all') this.progress('response')
  }

  private progress(message: string): void {
    if (!this.chosen) return
    const request = this.exchange.handling?.request
    const { log, route } = this.shared
    const fields = { reqId: this.id, method: this.method, path: this.path(), route, responseMs: this.responseMs }
    log.line('info', fields, message, request)
  }

  head(given: unknown): Record<string, string> | undefined {
    const { ids, wantsServerTiming } = this.shared.settings
    const request = this.exchange.handling?.request
    if (request !== undefined && wantsServerTiming?.(request)) {
      const soFar = this.splits(this.shared.layout).filter(split => split.name !== 'write')
      const headers: Record<string, string> = { 'server-timing': serverTiming(soFar, toMicrosecond(this.elapsed)) }
      headers[ids.header] = this.id
      return headers
    }
    const hasId = (given as Record<string, unknown> | undefined)?.[ids.header] === this.id
    return hasId ? undefined : { [ids.header]: this.id }
  }

  finish(): void {
    if (this.finished) return
    this.finished = true
    this.lap()
    const { error, handling } = this.exchange
    // A logger of the user's is called now, in the request's own context, and pino stamps a line when it writes it.
    if (this.shared.mayWait && error === undefined && handling?.stoppedBy === undefined && !this.isNotable()) {
      reportSoon(this)
    } else {
      catchUp()
      this.report(clockOrigin())
    }
  }

  private path(): string {
    return loggedPath(targetPath(this.exchange.url, this.shared.settings.rules))
  }

  private splitsByName(): Record<string, number> {
    const byName: Record<string, number> = {}
    for (const { name, ms } of this.splits(this.shared.layout)) byName[name] = ms
    return byName
  }

  private hasFailed(): boolean {
    const { outcome, status = 0 } = this.exchange
    return outcome === 'failed' || status >= 500
  }

  /** Such a request is logged whatever the sampling, with its splits. */
  private isNotable(): boolean {
    return this.hasFailed() || this.exchange.outcome === 'aborted' || this.elapsed > this.shared.settings.slowMs
  }

  report(origin: number): void {
    const time = Math.round(origin + this.start + this.elapsed)
    const completedMs = toMicrosecond(this.elapsed)
    const { req, handling, status, error } = this.exchange
    const outcome = this.exchange.outcome as Outcome
    const { settings, route, log, phaseSeries } = this.shared
    const failed = this.hasFailed()
    const notable = this.isNotable()
    const logged = notable || this.chosen
    const written = logged && settings.lines !== 'none'
    const path = this.path()
    // `outcome` already says that the client left.
    const hasError = written && error !== undefined && (error as NodeJS.ErrnoException).code !== ABORTED
    const record: RequestRecord = {
      reqId: this.id,
      method: this.method,
      path,
      route,
      status,
      outcome,
      responseMs: this.responseMs,
      completedMs,
      stoppedBy: handling?.stoppedBy,
      err: hasError ? loggedError(error, failed, path, /\?.*/s.exec(this.exchange.url)?.[0]) : undefined,
      traceId: traceIdOf(req),
      sample: notable || settings.sample === 1 ? undefined : settings.sample,
      splits: written && (notable || settings.allSplits) ? this.splitsByName() : undefined,
    }
    this.lane.finish(record, logged, time)
    for (let at = 0; at < phaseSeries.length; at++) {
      const ms = this.spent[FIRST_STEP_SEGMENT + at] as number
      if (ms >= 0) (phaseSeries[at] as Series).observe(ms / 1000)
    }
    if (written) log.record(failed ? 'error' : notable ? 'warn' : 'info', record, time, handling?.request)
  }
}
