/** One of Fastify's two lines about a request, waiting for the other. */
export interface UnpairedLine {
  /** When the request began, as far as the line tells. */
  began: number | undefined
  /** How many characters it keeps alive. */
  size: number
}

const MAX_FOR_A_KEY = 256
/** A line is kept until later ones take this many characters, counting `OVERHEAD` for each. */
const CAPACITY = 6_000_000
const OVERHEAD = 150

/**
 * Unpaired lines by request ID, in bounded memory. One ID may stand for several requests (clients repeat theirs,
 * and counters start again), so the time at which a request began decides between them.
 */
export class UnpairedLines<T extends UnpairedLine> {
  // Two generations: dropping the whole older one costs far less than finding the oldest key each time.
  #young = new Map<string, T[]>()
  #old = new Map<string, T[]>()
  #size = 0
  readonly #onForgotten: ((line: T) => void) | undefined

  constructor(onForgotten?: (line: T) => void) {
    this.#onForgotten = onForgotten
  }

  add(key: string, line: T): void {
    if (this.#size >= CAPACITY) this.#age()
    const lines = this.#young.get(key)
    if (lines === undefined) this.#young.set(key, [line])
    else lines.push(line)
    this.#size += key.length + line.size + OVERHEAD
    const oldest = lines && lines.length > MAX_FOR_A_KEY ? lines.shift() : undefined
    if (oldest) this.#onForgotten?.(oldest)
  }

  /** Removes the line that began nearest to `began`, of those that `fits` allows. In a tie, the latest. */
  take(key: string, began: number | undefined, fits: (line: T, distanceMs: number) => boolean): T | undefined {
    let best: { generation: Map<string, T[]>; lines: T[]; line: T } | undefined
    let least = Infinity
    for (const generation of [this.#old, this.#young]) {
      const lines = generation.size === 0 ? undefined : generation.get(key)
      if (lines === undefined) continue
      for (const line of lines) {
        const distance = began === undefined || line.began === undefined ? 0 : Math.abs(line.began - began)
        if (distance > least || !fits(line, distance)) continue
        least = distance
        best = { generation, lines, line }
      }
    }
    if (best === undefined) return undefined
    if (best.lines.length === 1) best.generation.delete(key)
    else best.lines.splice(best.lines.indexOf(best.line), 1)
    if (best.generation === this.#young) this.#size -= key.length + best.line.size + OVERHEAD
    return best.line
  }

  forgetAll(): void {
    this.#age()
    this.#age()
  }

  #age(): void {
    if (this.#onForgotten) for (const lines of this.#old.values()) lines.forEach(this.#onForgotten)
    this.#old = this.#young
    this.#young = new Map()
    this.#size = 0
  }
}
