// A histogram whose series are resolved once and then hold plain arrays: prom-client hashes a label object for each
// observation, which costs about ten times as much.
import { type Exemplar, fitsExemplar, type Labels, type Sample } from './family.js'
import { NativeBuckets } from './native-buckets.js'
import { Metric } from './registry.js'

export class Series {
  readonly labels: Labels
  readonly #bounds: number[]
  /** For each bucket: its own count, then the value and time of its exemplar. Last of all, the sum. */
  readonly #cells: Float64Array
  /** For each bucket: its exemplar's request ID and trace ID. */
  readonly #ids: (string | undefined)[]
  #native: NativeBuckets | undefined
  #startMs = Date.now()

  constructor(labels: Labels, bounds: number[], native: boolean) {
    this.labels = labels
    this.#bounds = bounds
    this.#cells = new Float64Array((bounds.length + 1) * 3 + 1)
    this.#ids = new Array((bounds.length + 1) * 2).fill(undefined)
    this.#native = native ? new NativeBuckets() : undefined
  }

  observe(seconds: number, requestId?: string, traceId?: string, timeMs = 0): void {
    const bounds = this.#bounds
    const cells = this.#cells
    let bucket = 0
    while (bucket < bounds.length && seconds > (bounds[bucket] as number)) bucket++
    ;(cells[bucket * 3] as number)++
    ;(cells[cells.length - 1] as number) += seconds
    this.#native?.observe(seconds)
    if (requestId === undefined) return
    cells[bucket * 3 + 1] = seconds
    cells[bucket * 3 + 2] = timeMs
    this.#ids[bucket * 2] = requestId
    this.#ids[bucket * 2 + 1] = traceId
  }

  reset(): void {
    this.#cells.fill(0)
    this.#ids.fill(undefined)
    this.#native &&= new NativeBuckets()
    this.#startMs = Date.now()
  }

  /** Synchronous, so that the buckets, sum and count agree even though a scrape yields to requests. */
  read(): Sample | undefined {
    const bounds = this.#bounds
    const counts: number[] = []
    const exemplars: (Exemplar | null)[] = []
    let count = 0
    for (let bucket = 0; bucket <= bounds.length; bucket++) {
      count += this.#cells[bucket * 3] as number
      counts.push(count)
      exemplars.push(this.#exemplar(bucket))
    }
    if (count === 0) return undefined
    const distribution = { bounds, counts, exemplars, native: this.#native?.read() }
    return { labels: this.labels, value: this.#cells.at(-1) as number, distribution, startMs: this.#startMs }
  }

  #exemplar(bucket: number): Exemplar | null {
    const requestId = this.#ids[bucket * 2]
    const traceId = this.#ids[bucket * 2 + 1]
    if (requestId === undefined) return null
    const both = { request_id: requestId, trace_id: traceId }
    return {
      labelSet: traceId !== undefined && fitsExemplar(both) ? both : { request_id: requestId },
      value: this.#cells[bucket * 3 + 1] as number,
      timestamp: (this.#cells[bucket * 3 + 2] as number) / 1000,
    }
  }
}

export class Histogram {
  readonly metric: Metric
  readonly #bounds: number[]
  readonly #native: boolean
  readonly #series = new Map<string, Series>()

  constructor(name: string, help: string, bounds: number[], native: boolean) {
    const all = this.#series
    this.#bounds = bounds
    this.#native = native
    this.metric = new Metric(
      { name, help, type: 'histogram' },
      function* () {
        for (const series of all.values()) {
          const sample = series.read()
          if (sample !== undefined) yield sample
        }
      },
      () => {
        for (const series of all.values()) series.reset()
      },
    )
  }

  /** Finds or creates a series. This is slow, so cache the result. Labels that are undefined are left out. */
  series(labels: Labels): Series {
    const key = JSON.stringify(labels)
    const series = this.#series.get(key) ?? new Series(JSON.parse(key), this.#bounds, this.#native)
    this.#series.set(key, series)
    return series
  }
}
