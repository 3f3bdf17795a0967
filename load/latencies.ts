import { build } from 'hdr-histogram-js'

export interface Bin {
  fromMs: number
  toMs: number
  count: number
}

const BINS_IN_A_DECADE = 20

/** Durations to the microsecond and three significant digits, in bounded memory. Autocannon's are whole milliseconds. */
export class Latencies {
  readonly #micros = build({ numberOfSignificantValueDigits: 3, bitBucketSize: 64 })
  readonly #bins = new Map<number, number>()

  get count(): number {
    return this.#micros.totalCount
  }

  record(ms: number): void {
    const micros = Math.max(1, Math.round(ms * 1000))
    this.#micros.recordValue(micros)
    const bin = Math.floor(Math.log10(micros) * BINS_IN_A_DECADE)
    this.#bins.set(bin, (this.#bins.get(bin) ?? 0) + 1)
  }

  /** Milliseconds at a quantile from 0 to 1. */
  at(quantile: number): number {
    return this.#micros.getValueAtPercentile(quantile * 100) / 1000
  }

  /** The bins that are not empty, each wider than the one before by the same factor. */
  distribution(): Bin[] {
    const edge = (bin: number): number => 10 ** (bin / BINS_IN_A_DECADE) / 1000
    return [...this.#bins]
      .sort(([a], [b]) => a - b)
      .map(([bin, count]) => ({ fromMs: edge(bin), toMs: edge(bin + 1), count }))
  }
}
