interface Kept<T> {
  value: T
  /** An upper bound on the weight that this key had before it was last added. */
  missed: number
}

/**
 * The values that weigh most, by key, in bounded memory. When there are too many, the lighter half is evicted. A new
 * key is credited with the weight that it may have had before (as in Space-Saving), so a frequent key stays even if it
 * starts late.
 */
export class TopK<T> {
  /** Whether any key was evicted, so that figures may be too low. */
  overflowed = false
  #kept = new Map<string, Kept<T>>()
  readonly #capacity: number
  readonly #weigh: (value: T) => number
  readonly #onEvicted: ((value: T) => void) | undefined
  #missed = 0

  constructor(capacity: number, weigh: (value: T) => number, onEvicted?: (value: T) => void) {
    this.#capacity = capacity
    this.#weigh = weigh
    this.#onEvicted = onEvicted
  }

  get(key: string): T | undefined {
    return this.#kept.get(key)?.value
  }

  /** The key's value, which `create` makes if there is none. */
  at(key: string, create: () => T): T {
    const known = this.#kept.get(key)
    if (known) return known.value
    if (this.#kept.size >= this.#capacity) this.#halve()
    const value = create()
    this.#kept.set(key, { value, missed: this.#missed })
    return value
  }

  unsorted(): T[] {
    return Array.from(this.#kept.values(), kept => kept.value)
  }

  /** Heaviest first. */
  values(): T[] {
    return this.unsorted().sort((a, b) => this.#weigh(b) - this.#weigh(a))
  }

  #halve(): void {
    const all = this.#kept
    const most = ({ value, missed }: Kept<T>): number => missed + this.#weigh(value)
    const weights = new Float64Array(all.size)
    let index = 0
    for (const kept of all.values()) weights[index++] = most(kept)
    this.#missed = weights.sort()[all.size >> 1] ?? 0
    let ties = weights.lastIndexOf(this.#missed) - (all.size >> 1) + 1
    this.#kept = new Map()
    for (const [key, kept] of all) {
      const weight = most(kept)
      if (weight > this.#missed || (weight === this.#missed && ties-- > 0)) this.#kept.set(key, kept)
      else this.#onEvicted?.(kept.value)
    }
    this.overflowed = true
  }
}
