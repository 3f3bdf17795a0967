import type { Span } from '../spans.js'

/** The latest spans of one kind, in order of time. When it is full, the older half is dropped. */
export class History<T extends Span> {
  #spans: T[] = []
  readonly #maxLength: number

  constructor(maxLength: number) {
    this.#maxLength = maxLength
  }

  add(span: T): void {
    if (this.#spans.push(span) > this.#maxLength) this.#spans = this.#spans.slice(this.#maxLength / 2)
  }

  forgetBefore(time: number): void {
    this.#spans = this.during(time, Infinity)
  }

  /** The spans that overlap a stretch of time. They are not cut to it. */
  during(from: number, to: number): T[] {
    const spans = this.#spans
    let [low, high] = [0, spans.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((spans[middle] as T).to > from) high = middle
      else low = middle + 1
    }
    while (high < spans.length && (spans[high] as T).from < to) high++
    return spans.slice(low, high)
  }
}
