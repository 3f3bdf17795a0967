/** A map that forgets the key that was set longest ago when it is full. */
export class RecentMap<T> extends Map<string, T> {
  readonly #capacity: number

  constructor(capacity: number) {
    super()
    this.#capacity = capacity
  }

  override set(key: string, value: T): this {
    this.delete(key)
    if (this.size >= this.#capacity) this.delete(this.keys().next().value ?? '')
    return super.set(key, value)
  }
}
