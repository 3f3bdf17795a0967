interface Kept<T> {
  value: T
  /** The most that this key can have weighed before it was taken in. */
  missed: number
}

/**
 * The values that weigh most, by key, in bounded memory. When there are too many, the lighter half is let go. A key
 * that comes later is given the benefit of the doubt, so one that keeps coming stays, however late it starts.
 */
export class Heaviest<T> {
  readonly #kept = new Map<string, Kept<T>>()
  readonly #capacity: number
  readonly #weigh: (value: T) => number
  #missed = 0

  constructor(capacity: number, weigh: (value: T) => number) {
    this.#capacity = capacity
    this.#weigh = weigh
  }

  /** Whether any key was let go, so that figures may be too low. */
  overflowed = false

  /** The key's value, which `create` makes if there is none. */
  at(key: string, create: () => T): T {
    const known = this.#kept.get(key)
    if (known) return known.value
    if (this.#kept.size >= this.#capacity) this.#halve()
    const value = create()
    this.#kept.set(key, { value, missed: this.#missed })
    return value
  }

  /** Heaviest first. */
  values(): T[] {
    return [...this.#kept.values()].map(kept => kept.value).sort((a, b) => this.#weigh(b) - this.#weigh(a))
  }

  #halve(): void {
    const ranked = [...this.#kept].map(([key, { value, missed }]) => ({ key, most: missed + this.#weigh(value) }))
    for (const { key, most } of ranked.sort((a, b) => b.most - a.most).slice(this.#capacity / 2)) {
      this.#missed = Math.max(this.#missed, most)
      this.#kept.delete(key)
    }
    this.overflowed = true
  }
}
