// Records to Prometheus series, by OpenTelemetry's HTTP conventions.

import { badOption } from '../options.js'
import type { RequestRecord } from '../record/record.js'
import { type Labels, Metric, type MetricsRegistry, register } from './family.js'
import { Histogram, type Series } from './histogram.js'

export const DEFAULT_BUCKETS = [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
]
const INTERCEPTOR_BUCKETS = [
  0.000001, 0.000005, 0.000025, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1,
  2.5, 10,
]
const KNOWN_METHODS = new Set(['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE'])
const OVERFLOW: Labels = { otel_metric_overflow: 'true' }
const REQUEST_DURATION = 'http_server_request_duration_seconds'

interface Active {
  labels: Labels
  value: number
}

const known = new WeakMap<object, HttpMetrics>()

export class HttpMetrics {
  readonly requests: Histogram
  readonly responses: Histogram
  readonly #interceptors = new Histogram(
    'splittime_interceptor_duration_seconds',
    'Time in each phase of each interceptor.',
    INTERCEPTOR_BUCKETS,
  )
  overflowed = 0
  readonly #settings: string
  readonly #maxSeries: number
  readonly #admitted = new Set<string>()
  readonly #active = new Map<string, Active>()
  readonly #clientErrors = new Map<string, number>()

  /** Apps that share a registry share its series. */
  static in(registry: MetricsRegistry, buckets: number[], maxSeries: number, droppedLines: () => number): HttpMetrics {
    const shared = known.get(registry.getSingleMetric(REQUEST_DURATION) ?? registry)
    if (shared === undefined) return new HttpMetrics(registry, buckets, maxSeries, droppedLines)
    if (shared.#settings === `${buckets} ${maxSeries}`) return shared
    throw badOption(
      'LogInterceptors that share a registry need the same buckets and maxSeries. Or give each its own registry',
    )
  }

  private constructor(registry: MetricsRegistry, buckets: number[], maxSeries: number, droppedLines: () => number) {
    this.#settings = `${buckets} ${maxSeries}`
    this.#maxSeries = maxSeries
    this.requests = new Histogram(REQUEST_DURATION, 'Duration of HTTP server requests, however they ended.', [
      ...buckets,
    ])
    this.responses = new Histogram('splittime_response_duration_seconds', 'Time until the handler had its response.', [
      ...buckets,
    ])
    const counter = (name: string, help: string, value: () => number): Metric =>
      new Metric({ name, help, type: 'counter' }, () => [{ labels: {}, value: value() }])
    const metrics = [
      this.requests.metric,
      new Metric({ name: 'http_server_active_requests', help: 'HTTP server requests in flight.', type: 'gauge' }, () =>
        this.#active.values(),
      ),
      this.responses.metric,
      this.#interceptors.metric,
      new Metric(
        { name: 'splittime_client_errors_total', help: 'Input that never parsed as a request.', type: 'counter' },
        () => Array.from(this.#clientErrors, ([code, value]) => ({ labels: { code }, value })),
        () => this.#clientErrors.clear(),
      ),
      counter('splittime_log_dropped_total', 'Log lines that were lost.', droppedLines),
      counter('splittime_series_overflow_total', 'Requests counted in an overflow series.', () => this.overflowed),
    ]
    const taken = metrics.find(metric => registry.getSingleMetric(metric.name) !== undefined)
    if (taken)
      throw badOption(`timing.registry already has a metric named ${taken.name}. Remove it, or use another registry`)
    for (const metric of metrics) register(registry, metric)
    known.set(this.requests.metric, this)
  }

  lane(route: string | undefined, method: string, scheme: string): Lane {
    const http_request_method = KNOWN_METHODS.has(method) ? method : '_OTHER'
    const key = `${http_request_method} ${scheme}`
    const active = this.#active.get(key) ?? { labels: { http_request_method, url_scheme: scheme }, value: 0 }
    this.#active.set(key, active)
    return new Lane(this, active, route)
  }

  interceptorSeries(interceptor: string, phase: string): Series {
    return this.#interceptors.series({ interceptor, phase })
  }

  countClientError(code: string): void {
    this.#clientErrors.set(code, (this.#clientErrors.get(code) ?? 0) + 1)
  }

  /** The series for these labels while there is room for it, and else the overflow series. */
  admit(histogram: Histogram, labels: Labels): Series {
    const key = JSON.stringify(labels)
    if (this.#admitted.size < this.#maxSeries) this.#admitted.add(key)
    return histogram.series(this.#admitted.has(key) ? labels : OVERFLOW)
  }
}

const overflows = (series: Series | undefined): boolean => series?.labels.otel_metric_overflow !== undefined

/** The series of one route, method and scheme. */
export class Lane {
  readonly #metrics: HttpMetrics
  readonly #active: Active
  readonly #route: string | undefined
  readonly #byEnding = new Map<number, Series>()
  #response: Series | undefined
  #mayOverflow = false

  constructor(metrics: HttpMetrics, active: Active, route: string | undefined) {
    this.#metrics = metrics
    this.#active = active
    this.#route = route
  }

  begin(): void {
    this.#active.value++
  }

  /** `logged` says whether the request's ID leads to a line, and so makes an exemplar. */
  finish(record: RequestRecord, logged: boolean, time: number): void {
    const { outcome, responseMs, traceId } = record
    const id = logged ? record.reqId : undefined
    this.#active.value--
    const ending = (record.status ?? 0) + (outcome === 'aborted' ? 1000 : outcome === 'failed' ? 2000 : 0)
    const request = this.#byEnding.get(ending) ?? this.#resolve(ending, record)
    request.observe(record.completedMs / 1000, id, traceId, time)
    const response = responseMs === undefined ? undefined : (this.#response ?? this.#resolveResponse())
    response?.observe((responseMs as number) / 1000, id, traceId, time)
    if (this.#mayOverflow && (overflows(request) || overflows(response))) this.#metrics.overflowed++
  }

  #resolve(ending: number, { status, outcome }: RequestRecord): Series {
    const unfinished = outcome === 'aborted' || outcome === 'failed'
    const series = this.#admit(this.#metrics.requests, {
      ...this.#active.labels,
      http_route: this.#route,
      http_response_status_code: status?.toString(),
      error_type: unfinished ? outcome : status !== undefined && status >= 500 ? String(status) : undefined,
    })
    this.#byEnding.set(ending, series)
    return series
  }

  #resolveResponse(): Series {
    const { http_request_method } = this.#active.labels
    this.#response = this.#admit(this.#metrics.responses, { http_request_method, http_route: this.#route })
    return this.#response
  }

  #admit(histogram: Histogram, labels: Labels): Series {
    const series = this.#metrics.admit(histogram, labels)
    this.#mayOverflow ||= overflows(series)
    return series
  }
}
