import { Durations } from '../src/tools/numbers/durations.js'

export interface Bin {
  fromMs: number
  toMs: number
  count: number
}

const BINS_PER_DECADE = 20

/** A histogram with three significant digits. Autocannon's own rounds to whole milliseconds. */
export const createLatencies = (): Durations => new Durations(3)

/** The bins that are not empty, each wider than the one before by the same factor. */
export const distributionOf = (latencies: Durations): Bin[] =>
  latencies.bins(BINS_PER_DECADE).map(({ from, to, count }) => ({ fromMs: from, toMs: to, count }))
