import { AsyncResource } from 'node:async_hooks'
import type { Facts } from '../explain/trace.js'
import type { Series } from '../metrics/histogram.js'
import type { RouteSeriesCache } from '../metrics/http-metrics.js'
import { catchUp, clockOrigin, type Finished, reportSoon } from '../record/backlog.js'
import { loggedError } from '../record/error.js'
import type { Mask } from '../record/mask.js'
import { loggedPath, type RequestRecord, toMicrosecond } from '../record/record.js'
import { ABORTED } from '../wire/ending.js'
import { toError } from '../wire/errors.js'
import { type Exchange, FIRST_STEP_SEGMENT, type Observer, type Outcome, Segment } from '../wire/exchange.js'
import { isEventStream } from '../wire/response.js'
import type { RouteTiming } from './route-timing.js'
import type { Shape } from './secrets.js'
import { serverTiming } from './server-timing.js'
import { Stopwatch } from './stopwatch.js'
import { activeTraceId, traceIdOf } from './trace-id.js'
import type { UserCallbacks } from './user-callbacks.js'

/** A shorter event stream distorts no percentile, so quick requests are spared the search of their headers. */
const MIN_STREAM_MS = 10

/** One request, from its ID to its record. */
export class Timing extends Stopwatch implements Observer, Finished, Facts {
  readonly id: string
  readonly method: string
  readonly exchange: Exchange
  private shared: RouteTiming
  private routeSeries: RouteSeriesCache
  private secretShapes: Shape[]
  private readonly secure: boolean
  /** Whether sampling keeps it. Decided at the start, so that a request has all of its lines or none. */
  private readonly sampled: boolean
  private slowMs: number
  private responseMs: number | undefined = undefined
  private spanTraceId: string | undefined = undefined
  private labels: (string | undefined)[] | undefined = undefined
  private fields: Record<string, unknown> | undefined = undefined
  private seeksSpan: boolean
  private finished = false

  constructor(exchange: Exchange, shared: RouteTiming, secure: boolean, start: number) {
    super(start, shared.blank)
    const { ids, sample, slowMs, explainer, hasOpenTelemetry } = shared.settings
    this.id = ids.of(exchange.req)
    this.method = exchange.req.method as string
    this.exchange = exchange
    this.shared = shared
    this.routeSeries = shared.series(this.method, secure)
    this.secretShapes = shared.secretShapes
    this.secure = secure
    this.sampled = sample === 1 || Math.random() < sample
    this.slowMs = slowMs
    this.seeksSpan = hasOpenTelemetry()
    this.routeSeries.begin()
    this.trace = explainer?.trace(exchange, this, start)
    exchange.observer = this
    this.noteSpan()
  }

  get urgent(): boolean {
    return this.shared.settings.urgent
  }

  get route(): string | undefined {
    return this.shared.route
  }

  get slow(): boolean {
    return this.elapsed > this.slowMs
  }

  protected nameOf(segment: number): string {
    return this.shared.layout.find(({ segments }) => segments.includes(segment))?.name ?? ''
  }

  longestSplit(): string | undefined {
    const builtIn = this.splits(this.shared.layout).filter(({ name }) => Object.hasOwn(Segment, name))
    return builtIn.sort((a, b) => b.ms - a.ms)[0]?.name
  }

  /** For a route that is known only after the request has begun. It must have the same interceptors. */
  reroute(shared: RouteTiming): void {
    this.shared = shared
    this.routeSeries = shared.series(this.method, this.secure)
    this.secretShapes = shared.secretShapes
    this.trace?.rerouted()
  }

  /** Notes OpenTelemetry's trace, if a span is active now. */
  noteSpan(): void {
    if (!this.seeksSpan) return
    this.spanTraceId = activeTraceId(this.exchange.handling?.request)
    this.seeksSpan = this.spanTraceId === undefined
  }

  override enter(segment: number): void {
    // Depending on the instrumentation, the span begins before the request's first hook or in a later one.
    this.noteSpan()
    super.enter(segment)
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
    if (!this.sampled) return
    const request = this.exchange.handling?.request
    const { log, route } = this.shared
    const fields = { reqId: this.id, method: this.method, path: this.path(), route, responseMs: this.responseMs }
    log.line('info', fields, message, request)
  }

  head(given: unknown): Record<string, string> | undefined {
    const { ids, wantsServerTiming } = this.shared.settings
    const request = this.exchange.handling?.request
    if (request !== undefined && wantsServerTiming?.(request, this)) {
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
    this.trace?.finish(this.start + this.elapsed)
    const { error, handling } = this.exchange
    const { userCallbacks } = this.shared.settings
    if (userCallbacks !== undefined && handling !== undefined) this.add(userCallbacks, handling.request)
    const ordinary = (error ?? handling?.stoppedBy ?? this.fields) === undefined && !this.isNotable()
    // A logger of the user's is called now, in the request's own context, and pino stamps a line when it writes it.
    if (ordinary && this.shared.mayWait) {
      reportSoon(this)
    } else if (this.trace !== undefined && this.slow && !this.urgent) {
      // Node reports the garbage collector's pauses only at the end of the turn, and the verdict needs them.
      const context = new AsyncResource('splittime.report')
      reportSoon({ report: origin => context.runInAsyncScope(this.report, this, origin) })
    } else {
      catchUp()
      this.report(clockOrigin())
      if (this.urgent) this.shared.log.flushNow()
    }
  }

  private add(userCallbacks: UserCallbacks, request: object): void {
    const name = userCallbacks.route?.(request, this)
    if (name && name !== this.route) {
      // The name may be the only template that there is, as under Koa.
      const shape = this.shared.settings.secrets.shapeOf(name)
      this.reroute(this.shared.named(userCallbacks.routeNames.keep(shape ? name : this.hide(name))))
      if (shape) this.secretShapes = [...this.secretShapes, shape]
    }
    this.labels = userCallbacks.labels(request, this)
    this.slowMs = userCallbacks.slowMs?.(request, this) ?? this.slowMs
    if (this.isLogged() && this.shared.settings.lines !== 'none') this.fields = userCallbacks.fields?.(request, this)
  }

  private path(): string {
    return loggedPath(this.shared.settings.secrets.path(this.exchange, this.secretShapes))
  }

  /** Keeps this request's secrets out of a text. */
  mask(): Mask {
    return this.shared.settings.secrets.mask(this.exchange, this.secretShapes)
  }

  hide(text: string): string {
    return this.secretShapes.length === 0 ? text : this.mask().hideValues(text)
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
    return this.hasFailed() || this.exchange.outcome === 'aborted' || this.slow
  }

  private isLogged(): boolean {
    return this.sampled || this.isNotable() || this.trace?.stallBeforeMs !== undefined
  }

  private error(): Error | undefined {
    const { error } = this.exchange
    // `outcome` already says that the client left.
    if (error !== undefined && (error as NodeJS.ErrnoException).code !== ABORTED) return error
    return this.fields?.err ? toError(this.fields.err) : undefined
  }

  report(origin: number): void {
    const time = Math.round(origin + this.start + this.elapsed)
    const { req, handling, status, outcome } = this.exchange
    const { settings, route, log, phaseSeries } = this.shared
    const failed = this.hasFailed()
    const notable = this.isNotable()
    const logged = this.isLogged()
    const written = logged && settings.lines !== 'none'
    const path = written ? this.path() : ''
    const error = written ? this.error() : undefined
    const record: RequestRecord = {
      reqId: this.id,
      method: this.method,
      path,
      route,
      status,
      outcome: outcome as Outcome,
      responseMs: this.responseMs,
      completedMs: toMicrosecond(this.elapsed),
      stoppedBy: handling?.stoppedBy,
      err: error && loggedError(error, failed, this.mask(), path),
      traceId: traceIdOf(req) ?? this.spanTraceId,
      sample: settings.sample === 1 || notable || this.trace?.stallBeforeMs ? undefined : settings.sample,
      splits: written && (notable || settings.allSplits) ? this.splitsByName() : undefined,
    }
    this.routeSeries.finish(record, logged, time, this.labels)
    for (let at = 0; at < phaseSeries.length; at++) {
      const ms = this.spent[FIRST_STEP_SEGMENT + at] as number
      if (ms >= 0) (phaseSeries[at] as Series).observe(ms / 1000)
    }
    const findings = this.trace?.conclude(this, origin + this.exchange.arrivedAt, record.splits !== undefined)
    if (!written) return
    const rare =
      this.elapsed >= MIN_STREAM_MS && isEventStream(this.exchange) ? { ...findings, stream: true } : findings
    log.record(failed ? 'error' : notable ? 'warn' : 'info', record, time, handling?.request, rare, this.fields)
  }
}
