import type { Sample } from './family.js'

/** About 100 kB as text. */
const MAX_LINES_PER_TURN = 700

/**
 * Tells a long loop over samples when to yield to the event loop.
 *
 * @example if (budget.isDue(sample)) await setImmediate()
 */
export class YieldBudget {
  #lines = 0

  /** Counts a sample as done. A whole histogram counts for as many lines as it has buckets. */
  isDue(sample: Sample): boolean {
    const { distribution } = sample
    this.#lines += distribution === undefined ? 1 : distribution.bounds.length + 3
    if (this.#lines < MAX_LINES_PER_TURN) return false
    this.#lines = 0
    return true
  }
}
