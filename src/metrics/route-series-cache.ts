// Caches the series of a route, so that a request is counted without building or hashing a label set.
import type { RequestRecord } from '../record/record.js'
import type { Labels } from './family.js'
import type { Histogram, Series } from './histogram.js'
import { labelValue } from './labels.js'
import type { RouteCounters, RouteCounts } from './route-counters.js'

/** The requests in flight with one method and scheme. */
export interface ActiveRequests {
  labels: Labels
  value: number
}

/** The part of `HttpMetrics` that creates series. */
interface SeriesStore {
  readonly requests: Histogram
  readonly responses: Histogram
  readonly routeCounters: RouteCounters
  readonly settings: { labels: string[] }
  readonly hasRoom: boolean
  overflowed: number
  admit(histogram: Histogram, labels: Labels): Series
}

type LabelValues = (string | undefined)[]

/** The series of one combination of the user's labels. Each label adds one level of `next`. */
class LabelNode {
  readonly byEnding = new Map<number, Series>()
  response: Series | undefined
  next: Map<string | undefined, LabelNode> | undefined
}

const overflows = (series: Series | undefined): boolean => series?.labels.otel_metric_overflow !== undefined

/** The series of one route, method and scheme. */
export class RouteSeriesCache {
  readonly #store: SeriesStore
  readonly #active: ActiveRequests
  readonly #route: string | undefined
  readonly #root = new LabelNode()
  #counts: RouteCounts | undefined = undefined
  #mayOverflow = false

  constructor(store: SeriesStore, active: ActiveRequests, route: string | undefined) {
    this.#store = store
    this.#active = active
    this.#route = labelValue(route)
  }

  /** Routes share the gauge of a method and scheme, so a request may begin on one route and finish on another. */
  begin(): void {
    this.#active.value++
  }

  /**
   * `logged` says whether the request has a log line. Only then does its ID become an exemplar.
   * `labels` has the values of the user's labels, in the order of their names.
   */
  finish(record: RequestRecord, logged: boolean, time: number, labels?: LabelValues): void {
    const { outcome, responseMs, traceId } = record
    const id = logged ? record.reqId : undefined
    this.#active.value--
    const node = labels === undefined ? this.#root : this.#nodeFor(labels)
    const ending = (record.status ?? 0) + (outcome === 'aborted' ? 1000 : outcome === 'failed' ? 2000 : 0)
    let request = node.byEnding.get(ending)
    if (request === undefined) {
      request = this.#requestSeries(record, labels)
      node.byEnding.set(ending, request)
    }
    request.observe(record.completedMs / 1000, id, traceId, time)
    this.#counts ??= this.#routeCounts(request)
    this.#store.routeCounters.count(this.#counts, record)
    let response: Series | undefined
    if (responseMs !== undefined) {
      response = node.response ??= this.#responseSeries(labels)
      response.observe(responseMs / 1000, id, traceId, time)
    }
    if (this.#mayOverflow && (overflows(request) || overflows(response))) this.#store.overflowed++
  }

  /** `maxSeries` bounds the counters too: a route that has no room in the histogram gets no new counters. */
  #routeCounts(request: Series): RouteCounts {
    const counters = this.#store.routeCounters
    return overflows(request) ? counters.find(this.#route) : counters.add(this.#route)
  }

  #nodeFor(values: LabelValues): LabelNode {
    let node = this.#root
    for (const value of values) {
      node.next ??= new Map()
      let next = node.next.get(value)
      if (next === undefined) {
        next = new LabelNode()
        // Past `maxSeries`, new combinations of labels are not cached, so that memory stops growing too.
        if (this.#store.hasRoom) node.next.set(value, next)
      }
      node = next
    }
    return node
  }

  #requestSeries({ status, outcome }: RequestRecord, values: LabelValues | undefined): Series {
    const unfinished = outcome === 'aborted' || outcome === 'failed'
    const labels = {
      ...this.#active.labels,
      http_route: this.#route,
      http_response_status_code: status?.toString(),
      error_type: unfinished ? outcome : status !== undefined && status >= 500 ? String(status) : undefined,
    }
    return this.#admit(this.#store.requests, labels, values)
  }

  #responseSeries(values: LabelValues | undefined): Series {
    const { http_request_method } = this.#active.labels
    return this.#admit(this.#store.responses, { http_request_method, http_route: this.#route }, values)
  }

  #admit(histogram: Histogram, builtIn: Labels, values: LabelValues = []): Series {
    const userLabels = this.#store.settings.labels.map((name, at) => [name, labelValue(values[at])])
    const series = this.#store.admit(histogram, { ...builtIn, ...Object.fromEntries(userLabels) })
    this.#mayOverflow ||= overflows(series)
    return series
  }
}
