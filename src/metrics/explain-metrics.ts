// The counters of `timing.explain`.
import { CAUSES } from '../record/causes.js'
import type { Labels } from './family.js'
import type { HttpMetrics } from './http-metrics.js'
import { labelValue, OVERFLOW } from './labels.js'
import { Metric, register } from './registry.js'

interface Total {
  labels: Labels
  count: number
  seconds: number
  startMs: number
}

const newTotal = (labels: Labels): Total => ({ labels, count: 0, seconds: 0, startMs: Date.now() })

/** Totals by route and at most one more label. Past `maxSeries` of them, the rest share an overflow series. */
class Totals {
  readonly #label: string | undefined
  readonly #maxSeries: number
  readonly #byRoute = new Map<string | undefined, Map<string | undefined, Total>>()
  readonly #byLabels = new Map<string, Total>()
  #overflow: Total | undefined

  constructor(maxSeries: number, label?: string) {
    this.#maxSeries = maxSeries
    this.#label = label
  }

  of(route: string | undefined, value?: string): Total {
    return this.#byRoute.get(route)?.get(value) ?? this.#admit(route, value)
  }

  counter(name: string, help: string, field: 'count' | 'seconds'): Metric {
    const all = (): Total[] => [...this.#byLabels.values(), ...(this.#overflow ? [this.#overflow] : [])]
    return new Metric(
      { name, help, type: 'counter' },
      () => all().map(total => ({ labels: total.labels, value: total[field], startMs: total.startMs })),
      () => {
        for (const total of all()) Object.assign(total, { [field]: 0, startMs: Date.now() })
      },
    )
  }

  #admit(route: string | undefined, value: string | undefined): Total {
    if (this.#byLabels.size >= this.#maxSeries) {
      this.#overflow ??= newTotal(OVERFLOW)
      return this.#overflow
    }
    const key = JSON.stringify({ http_route: labelValue(route), ...(this.#label && { [this.#label]: value }) })
    const total = this.#byLabels.get(key) ?? newTotal(JSON.parse(key))
    this.#byLabels.set(key, total)
    this.#byRoute.set(route, (this.#byRoute.get(route) ?? new Map()).set(value, total))
    return total
  }
}

const instances = new WeakMap<HttpMetrics, ExplainMetrics>()

export class ExplainMetrics {
  readonly #slow: Totals
  readonly #calls: Totals
  readonly #stalls: Totals
  // These two have no route and are exported at zero, so that rate() sees the first slow request and the first stall.
  readonly #allSlow = new Totals(CAUSES.length, 'cause')
  readonly #allStalls = new Totals(1)

  /** Returns the instance for a registry. The first call registers the counters. */
  static of(metrics: HttpMetrics): ExplainMetrics {
    const explain = instances.get(metrics) ?? new ExplainMetrics(metrics)
    instances.set(metrics, explain)
    return explain
  }

  private constructor({ registry, settings: { maxSeries } }: HttpMetrics) {
    this.#slow = new Totals(maxSeries, 'cause')
    this.#calls = new Totals(maxSeries, 'kind')
    this.#stalls = new Totals(maxSeries)
    for (const cause of CAUSES) this.#allSlow.of(undefined, cause)
    this.#allStalls.of(undefined)
    register(
      registry,
      this.#slow.counter('splittime_slow_requests_total', 'Slow requests, by their cause.', 'count'),
      this.#allSlow.counter(
        'splittime_slow_causes_total',
        'Slow requests by their cause, summed over routes.',
        'count',
      ),
      this.#calls.counter('splittime_calls_total', 'Calls that requests made to databases and services.', 'count'),
      this.#calls.counter('splittime_call_seconds_total', 'Time in calls to databases and services.', 'seconds'),
      this.#stalls.counter('splittime_stall_seconds_total', 'Time that the event loop was stalled.', 'seconds'),
      this.#allStalls.counter(
        'splittime_event_loop_stall_seconds_total',
        'Stalled time, summed over routes.',
        'seconds',
      ),
    )
  }

  slow(route: string | undefined, cause: string): void {
    this.#slow.of(route, cause).count++
    this.#allSlow.of(undefined, cause).count++
  }

  calls(route: string | undefined, kind: string, count: number, seconds: number): void {
    const total = this.#calls.of(route, kind)
    total.count += count
    total.seconds += seconds
  }

  /** `route` is the route of the request that caused the stall, if a request did. */
  stall(route: string | undefined, seconds: number): void {
    this.#stalls.of(route).seconds += seconds
    this.#allStalls.of(undefined).seconds += seconds
  }
}
