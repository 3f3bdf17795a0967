// The four counters of each route that the alerts read.
//
// rate() sees only the steps between two scrapes, so it misses whatever a series has counted when it first appears.
// These counters therefore appear at zero. A route that is not known ahead gets its counters at its first request.
// Until a scrape has seen them at zero, its requests go to the counters without `http_route`, which always exist.
import type { RequestRecord } from '../record/record.js'
import type { Labels, Sample } from './family.js'
import { Metric } from './registry.js'

export class RouteCounts {
  all = 0
  failed = 0
  aborted = 0
  overBound = 0
  startMs = Date.now()
  /** Whether these counters were made since the last scrape, and must stay at zero until the next. */
  awaitsScrape: boolean

  constructor(awaitsScrape: boolean) {
    this.awaitsScrape = awaitsScrape
  }
}

type Field = 'all' | 'failed' | 'aborted' | 'overBound'

export class RouteCounters {
  readonly metrics: Metric[]
  readonly #boundMs: number
  readonly #withoutRoute = new RouteCounts(false)
  readonly #byRoute = new Map<string | undefined, RouteCounts>([[undefined, this.#withoutRoute]])
  /** Before the first scrape no series has been seen, so holding a route back would gain nothing. */
  #wasScraped = false

  constructor(boundMs: number) {
    this.#boundMs = boundMs
    this.metrics = [
      this.#metric('splittime_requests_total', 'Requests, however they ended.', 'all'),
      this.#metric(
        'splittime_requests_failed_total',
        'Requests that got a 5xx or that the server broke off.',
        'failed',
      ),
      this.#metric('splittime_requests_aborted_total', 'Requests whose client left early.', 'aborted'),
      this.#metric('splittime_requests_over_bound_total', 'Requests that took more than bound seconds.', 'overBound', {
        bound: String(boundMs / 1000),
      }),
    ]
  }

  /** The number of routes that have counters. */
  get size(): number {
    return this.#byRoute.size - 1
  }

  /** Returns a route's counts, and creates them if it has none. */
  add(route: string | undefined): RouteCounts {
    const counts = this.#byRoute.get(route) ?? new RouteCounts(this.#wasScraped)
    this.#byRoute.set(route, counts)
    return counts
  }

  /** Returns a route's counts, or those without a route if it has none. */
  find(route: string | undefined): RouteCounts {
    return this.#byRoute.get(route) ?? this.#withoutRoute
  }

  count(route: RouteCounts, { outcome, status, completedMs }: RequestRecord): void {
    const counts = route.awaitsScrape ? this.#withoutRoute : route
    counts.all++
    if (outcome === 'aborted') counts.aborted++
    else if (outcome === 'failed' || (status !== undefined && status >= 500)) counts.failed++
    if (completedMs > this.#boundMs) counts.overBound++
  }

  #metric(name: string, help: string, field: Field, labels?: Labels): Metric {
    const read = (): Sample[] => {
      this.#wasScraped = true
      return Array.from(this.#byRoute, ([route, counts]) => {
        counts.awaitsScrape = false
        const all = route === undefined ? { ...labels } : { http_route: route, ...labels }
        return { labels: all, value: counts[field], startMs: counts.startMs }
      })
    }
    const reset = (): void => {
      for (const counts of this.#byRoute.values()) Object.assign(counts, { [field]: 0, startMs: Date.now() })
    }
    return new Metric({ name, help, type: 'counter' }, read, reset)
  }
}
