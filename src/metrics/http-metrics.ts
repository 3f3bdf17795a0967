// The request metrics of one registry. The histograms follow OpenTelemetry's HTTP conventions.

import { isDeepStrictEqual } from 'node:util'
import { badOption } from '../options.js'
import type { Labels, Sample } from './family.js'
import { Histogram, type Series } from './histogram.js'
import { labelValue, OVERFLOW } from './labels.js'
import { Metric, type MetricsRegistry, register } from './registry.js'
import { RouteCounters } from './route-counters.js'
import { type ActiveRequests, RouteSeriesCache } from './route-series-cache.js'

export const DEFAULT_BUCKETS = [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
]
const INTERCEPTOR_BUCKETS = [
  0.000001, 0.000005, 0.000025, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1,
  2.5, 10,
]
const REQUEST_DURATION = 'http_server_request_duration_seconds'

/** What apps that share a registry must agree on. */
export interface SeriesSettings {
  buckets: number[]
  maxSeries: number
  nativeHistograms: boolean
  latencyBoundMs: number
  /** The names of the user's extra labels on both request histograms. */
  labels: string[]
  methods: Set<string>
}

const instances = new WeakMap<object, HttpMetrics>()

export class HttpMetrics {
  readonly requests: Histogram
  readonly responses: Histogram
  readonly routeCounters: RouteCounters
  readonly #interceptors: Histogram
  overflowed = 0
  readonly registry: MetricsRegistry
  readonly settings: SeriesSettings
  readonly #admitted = new Set<string>()
  readonly #active = new Map<string, ActiveRequests>()
  readonly #clientErrors = new Map<string, Sample>()

  /** Apps that share a registry share its series. */
  static in(registry: MetricsRegistry, settings: SeriesSettings, droppedLines: () => number): HttpMetrics {
    const shared = instances.get(registry.getSingleMetric(REQUEST_DURATION) ?? registry)
    if (shared === undefined) return new HttpMetrics(registry, settings, droppedLines)
    const names = Object.keys(settings) as (keyof SeriesSettings)[]
    const differing = names.filter(name => !isDeepStrictEqual(shared.settings[name], settings[name])).join(' and ')
    if (differing === '') return shared
    throw badOption(`LogInterceptors that share a registry need the same ${differing}. Or give each its own registry`)
  }

  private constructor(registry: MetricsRegistry, settings: SeriesSettings, droppedLines: () => number) {
    this.registry = registry
    this.settings = settings
    const histogram = (name: string, help: string, bounds = settings.buckets): Histogram =>
      new Histogram(name, help, bounds, settings.nativeHistograms)
    this.requests = histogram(REQUEST_DURATION, 'Duration of HTTP server requests, however they ended.')
    this.responses = histogram('splittime_response_duration_seconds', 'Time until the handler had its response.')
    this.#interceptors = histogram(
      'splittime_interceptor_duration_seconds',
      'Time in each phase of each interceptor.',
      INTERCEPTOR_BUCKETS,
    )
    this.routeCounters = new RouteCounters(settings.latencyBoundMs)
    const counter = (name: string, help: string, value: () => number): Metric =>
      new Metric({ name, help, type: 'counter' }, () => [
        { labels: {}, value: value(), startMs: performance.timeOrigin },
      ])
    const metrics = [
      this.requests.metric,
      new Metric({ name: 'http_server_active_requests', help: 'HTTP server requests in flight.', type: 'gauge' }, () =>
        this.#active.values(),
      ),
      this.responses.metric,
      this.#interceptors.metric,
      new Metric(
        { name: 'splittime_client_errors_total', help: 'Input that never parsed as a request.', type: 'counter' },
        () => this.#clientErrors.values(),
        () => this.#clientErrors.clear(),
      ),
      counter('splittime_log_dropped_total', 'Log lines that were lost.', droppedLines),
      counter('splittime_series_overflow_total', 'Requests counted in an overflow series.', () => this.overflowed),
      ...this.routeCounters.metrics,
    ]
    register(registry, ...metrics)
    instances.set(this.requests.metric, this)
  }

  /** Exports a route's counters at zero. Call it as soon as the route is known, with its `http_route` label. */
  declareRoute(route: string): void {
    if (this.routeCounters.size < this.settings.maxSeries) this.routeCounters.add(labelValue(route))
  }

  routeSeries(route: string | undefined, method: string, scheme: string): RouteSeriesCache {
    const http_request_method = this.settings.methods.has(method) ? method : '_OTHER'
    const key = `${http_request_method} ${scheme}`
    const active = this.#active.get(key) ?? { labels: { http_request_method, url_scheme: scheme }, value: 0 }
    this.#active.set(key, active)
    return new RouteSeriesCache(this, active, route)
  }

  interceptorSeries(interceptor: string, phase: string): Series {
    return this.#interceptors.series({ interceptor, phase })
  }

  countClientError(code: string): void {
    const errors = this.#clientErrors.get(code) ?? { labels: { code }, value: 0, startMs: Date.now() }
    errors.value++
    this.#clientErrors.set(code, errors)
  }

  get hasRoom(): boolean {
    return this.#admitted.size < this.settings.maxSeries
  }

  /** Returns the series for these labels, or the overflow series once `maxSeries` is reached. */
  admit(histogram: Histogram, labels: Labels): Series {
    const key = JSON.stringify(labels)
    if (this.hasRoom) this.#admitted.add(key)
    return histogram.series(this.#admitted.has(key) ? labels : OVERFLOW)
  }
}

export type { RouteSeriesCache }
