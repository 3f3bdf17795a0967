// A histogram whose series are resolved once and then hold plain arrays: prom-client hashes a label object for each
// observation, which costs about ten times as much.
import { EXEMPLAR_LIMIT, type Exemplar, type Labels, Metric, type Sample } from './family.js'

export class Series {
  readonly labels: Labels
  readonly #bounds: number[]
  /** For each bucket: its own count, then the value and time of its exemplar. Last of all, the sum. */
  readonly #cells: Float64Array
  /** For each bucket: its exemplar's request ID and trace ID. */
  readonly #ids: (string | undefined)[]

  constructor(labels: Labels, bounds: number[]) {
    this.labels = labels
    this.#bounds = bounds
    this.#cells = new Float64Array((bounds.length + 1) * 3 + 1)
    this.#ids = new Array((bounds.length + 1) * 2).fill(undefined)
  }

  observe(seconds: number, requestId?: string, traceId?: string, timeMs = 0): void {
    const bounds = this.#bounds
    const cells = this.#cells
    let bucket = 0
    while (bucket < bounds.length && seconds > (bounds[bucket] as number)) bucket++
    ;(cells[bucket * 3] as number)++
    ;(cells[cells.length - 1] as number) += seconds
    if (requestId === undefined) return
    cells[bucket * 3 + 1] = seconds
    cells[bucket * 3 + 2] = timeMs
    this.#ids[bucket * 2] = requestId
    this.#ids[bucket * 2 + 1] = traceId
  }

  reset(): void {
    this.#cells.fill(0)
    this.#ids.fill(undefined)
  }

  /** Read in one go, so that the buckets, sum and count agree although a scrape pauses for requests. */
  samples(name: string): Sample[] {
    const { labels } = this
    const metricName = `${name}_bucket`
    let count = 0
    const buckets = [...this.#bounds, '+Inf'].map((le, bucket): Sample => {
      count += this.#cells[bucket * 3] as number
      return { metricName, labels, le, value: count, exemplar: this.#exemplar(bucket) }
    })
    if (count === 0) return []
    const sum = { metricName: `${name}_sum`, labels, value: this.#cells.at(-1) as number }
    return [...buckets, sum, { metricName: `${name}_count`, labels, value: count }]
  }

  #exemplar(bucket: number): Exemplar | undefined {
    const requestId = this.#ids[bucket * 2]
    const traceId = this.#ids[bucket * 2 + 1]
    if (requestId === undefined) return undefined
    const traceFits = traceId !== undefined && `request_id${requestId}trace_id${traceId}`.length <= EXEMPLAR_LIMIT
    return {
      labelSet: traceFits ? { request_id: requestId, trace_id: traceId } : { request_id: requestId },
      value: this.#cells[bucket * 3 + 1] as number,
      timestamp: (this.#cells[bucket * 3 + 2] as number) / 1000,
    }
  }
}

export class Histogram {
  readonly metric: Metric
  readonly #bounds: number[]
  readonly #series = new Map<string, Series>()

  constructor(name: string, help: string, bounds: number[]) {
    const all = this.#series
    this.#bounds = bounds
    this.metric = new Metric(
      { name, help, type: 'histogram' },
      function* () {
        for (const series of all.values()) yield* series.samples(name)
      },
      () => {
        for (const series of all.values()) series.reset()
      },
    )
  }

  /** Finds or makes a series. Slow: keep the result. Labels that are undefined are left out. */
  series(labels: Labels): Series {
    const key = JSON.stringify(labels)
    const series = this.#series.get(key) ?? new Series(JSON.parse(key), this.#bounds)
    this.#series.set(key, series)
    return series
  }
}
