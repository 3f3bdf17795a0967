// The way from a finished request to its series, remembered so that the next such request looks nothing up by name.
import type { RequestRecord } from '../record/record.js'
import type { Labels } from './family.js'
import type { Histogram, Series } from './histogram.js'
import { labelValue } from './labels.js'
import type { RouteCounters, RouteCounts } from './route-counters.js'

/** The requests in flight with one method and scheme. */
export interface Active {
  labels: Labels
  value: number
}

/** Where lanes get their series. */
interface Source {
  readonly requests: Histogram
  readonly responses: Histogram
  readonly routeCounters: RouteCounters
  readonly settings: { labels: string[] }
  readonly hasRoom: boolean
  overflowed: number
  admit(histogram: Histogram, labels: Labels): Series
}

type Values = (string | undefined)[]

/** The series of one combination of the user's labels. Each further label is one more level of `next`. */
class Branch {
  readonly byEnding = new Map<number, Series>()
  response: Series | undefined
  next: Map<string | undefined, Branch> | undefined
}

const overflows = (series: Series | undefined): boolean => series?.labels.otel_metric_overflow !== undefined

/** The series of one route, method and scheme. */
export class RouteSeriesCache {
  readonly #source: Source
  readonly #active: Active
  readonly #route: string | undefined
  readonly #root = new Branch()
  #counts: RouteCounts | undefined = undefined
  #mayOverflow = false

  constructor(source: Source, active: Active, route: string | undefined) {
    this.#source = source
    this.#active = active
    this.#route = labelValue(route)
  }

  /** Lanes of one method and scheme share their gauge, so a request may begin in one and finish in another. */
  begin(): void {
    this.#active.value++
  }

  /**
   * `logged` says whether the request's ID leads to a line, and so makes an exemplar.
   * `labels` has the values of the user's labels, in the order of their names.
   */
  finish(record: RequestRecord, logged: boolean, time: number, labels?: Values): void {
    const { outcome, responseMs, traceId } = record
    const id = logged ? record.reqId : undefined
    this.#active.value--
    const branch = labels === undefined ? this.#root : this.#branch(labels)
    const ending = (record.status ?? 0) + (outcome === 'aborted' ? 1000 : outcome === 'failed' ? 2000 : 0)
    let request = branch.byEnding.get(ending)
    if (request === undefined) {
      request = this.#requestSeries(record, labels)
      branch.byEnding.set(ending, request)
    }
    request.observe(record.completedMs / 1000, id, traceId, time)
    this.#counts ??= this.#routeCounts(request)
    this.#source.routeCounters.count(this.#counts, record)
    let response: Series | undefined
    if (responseMs !== undefined) {
      response = branch.response ??= this.#responseSeries(labels)
      response.observe(responseMs / 1000, id, traceId, time)
    }
    if (this.#mayOverflow && (overflows(request) || overflows(response))) this.#source.overflowed++
  }

  /** `maxSeries` bounds the counters too: a route that has no room in the histogram gets no new counters. */
  #routeCounts(request: Series): RouteCounts {
    const counters = this.#source.routeCounters
    return overflows(request) ? counters.find(this.#route) : counters.add(this.#route)
  }

  #branch(values: Values): Branch {
    let branch = this.#root
    for (const value of values) {
      branch.next ??= new Map()
      let next = branch.next.get(value)
      if (next === undefined) {
        next = new Branch()
        // Labels multiply. Past `maxSeries`, new combinations are not remembered, so memory stops growing too.
        if (this.#source.hasRoom) branch.next.set(value, next)
      }
      branch = next
    }
    return branch
  }

  #requestSeries({ status, outcome }: RequestRecord, values: Values | undefined): Series {
    const unfinished = outcome === 'aborted' || outcome === 'failed'
    const labels = {
      ...this.#active.labels,
      http_route: this.#route,
      http_response_status_code: status?.toString(),
      error_type: unfinished ? outcome : status !== undefined && status >= 500 ? String(status) : undefined,
    }
    return this.#admit(this.#source.requests, labels, values)
  }

  #responseSeries(values: Values | undefined): Series {
    const { http_request_method } = this.#active.labels
    return this.#admit(this.#source.responses, { http_request_method, http_route: this.#route }, values)
  }

  #admit(histogram: Histogram, builtIn: Labels, values: Values = []): Series {
    const further = this.#source.settings.labels.map((name, at) => [name, labelValue(values[at])])
    const series = this.#source.admit(histogram, { ...builtIn, ...Object.fromEntries(further) })
    this.#mayOverflow ||= overflows(series)
    return series
  }
}
