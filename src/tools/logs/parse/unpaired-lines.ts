/** Half of a request's lines, waiting for the other half. */
export interface UnpairedLine {
  /** When the request began, as far as the line tells. */
  began: number | undefined
  /** How many characters it keeps alive. */
  size: number
}

const MAX_FOR_A_KEY = 256
/** A half is kept until later ones take this many characters, counting `OVERHEAD` for each. */
const CAPACITY = 6_000_000
const OVERHEAD = 150

/**
 * Halves by request ID, in bounded memory. One ID may stand for several requests (clients repeat theirs, and counters
 * start again), so the time at which a request began decides between them.
 */
export class UnpairedLines<T extends UnpairedLine> {
  // Two generations: forgetting the older one at a stroke costs far less than finding the oldest key each time.
  #young = new Map<string, T[]>()
  #old = new Map<string, T[]>()
  #size = 0
  readonly #onForgotten: ((half: T) => void) | undefined

  constructor(onForgotten?: (half: T) => void) {
    this.#onForgotten = onForgotten
  }

  add(key: string, half: T): void {
    if (this.#size >= CAPACITY) this.#age()
    const halves = this.#young.get(key)
    if (halves === undefined) this.#young.set(key, [half])
    else halves.push(half)
    this.#size += key.length + half.size + OVERHEAD
    const oldest = halves && halves.length > MAX_FOR_A_KEY ? halves.shift() : undefined
    if (oldest) this.#onForgotten?.(oldest)
  }

  /** Removes the half that began nearest to `began`, of those that `fits` allows. Of equals, the latest. */
  take(key: string, began: number | undefined, fits: (half: T, distanceMs: number) => boolean): T | undefined {
    let best: { generation: Map<string, T[]>; halves: T[]; half: T } | undefined
    let least = Infinity
    for (const generation of [this.#old, this.#young]) {
      const halves = generation.size === 0 ? undefined : generation.get(key)
      if (halves === undefined) continue
      for (const half of halves) {
        const distance = began === undefined || half.began === undefined ? 0 : Math.abs(half.began - began)
        if (distance > least || !fits(half, distance)) continue
        least = distance
        best = { generation, halves, half }
      }
    }
    if (best === undefined) return undefined
    if (best.halves.length === 1) best.generation.delete(key)
    else best.halves.splice(best.halves.indexOf(best.half), 1)
    if (best.generation === this.#young) this.#size -= key.length + best.half.size + OVERHEAD
    return best.half
  }

  forgetAll(): void {
    this.#age()
    this.#age()
  }

  #age(): void {
    if (this.#onForgotten) for (const halves of this.#old.values()) halves.forEach(this.#onForgotten)
    this.#old = this.#young
    this.#young = new Map()
    this.#size = 0
  }
}
