/** Half of a request's lines, waiting for the other half. */
export interface Half {
  /** When the request began, as far as the line tells. */
  began: number | undefined
}

const MOST_FOR_A_KEY = 256

/**
 * Halves by request ID, in bounded memory. One ID may stand for several requests (clients repeat theirs, and counters
 * start again), so the time at which a request began decides between them.
 */
export class Waiting<T extends Half> {
  // Two generations: forgetting the older one at a stroke costs far less than finding the oldest key each time.
  #young = new Map<string, T[]>()
  #old = new Map<string, T[]>()
  #size = 0
  readonly #capacity: number

  /** A half is kept until at least `capacity` later ones are waiting too. */
  constructor(capacity: number) {
    this.#capacity = capacity
  }

  add(key: string, half: T): void {
    if (this.#size >= this.#capacity) {
      this.#old = this.#young
      this.#young = new Map()
      this.#size = 0
    }
    const halves = this.#young.get(key)
    if (halves === undefined) this.#young.set(key, [half])
    else if (halves.length < MOST_FOR_A_KEY) halves.push(half)
    else halves.copyWithin(0, 1).splice(-1, 1, half)
    this.#size++
  }

  /** Removes the half that began nearest to `began`, within `toleranceMs`. Of equals, the latest. */
  take(key: string, began: number | undefined, toleranceMs: number): T | undefined {
    let best: { generation: Map<string, T[]>; halves: T[]; half: T } | undefined
    let least = toleranceMs
    for (const generation of [this.#old, this.#young]) {
      const halves = generation.get(key) ?? []
      for (const half of halves) {
        const distance = began === undefined || half.began === undefined ? 0 : Math.abs(half.began - began)
        if (distance > least) continue
        least = distance
        best = { generation, halves, half }
      }
    }
    if (best === undefined) return undefined
    best.halves.splice(best.halves.indexOf(best.half), 1)
    if (best.halves.length === 0) best.generation.delete(key)
    if (best.generation === this.#young) this.#size--
    return best.half
  }
}
