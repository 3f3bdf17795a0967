import type { Span } from '../spans.js'

/** The latest stretches of one kind, in order of time. Requests that outlast it know less of their beginning. */
export class History<T extends Span> {
  #spans: T[] = []
  readonly #most: number

  constructor(most: number) {
    this.#most = most
  }

  add(span: T): void {
    if (this.#spans.push(span) > this.#most) this.#spans = this.#spans.slice(this.#most / 2)
  }

  forgetBefore(time: number): void {
    this.#spans = this.during(time, Infinity)
  }

  /** Those that reach into a stretch of time, whole. */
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
