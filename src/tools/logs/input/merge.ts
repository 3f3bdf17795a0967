import type { Entry } from '../entry.js'

/** How many entries are compared to find a file's position in time, so that one stray date does not hold it back. */
const LOOK_AHEAD = 3

/** The entries that were read from one input and are not yet passed on. */
export class EntryQueue {
  /** The input has ended, or has nothing more for now, so the others do not wait for it. */
  isIdle = false
  #entries: Entry[] = []
  #next = 0
  #time = -Infinity
  #onEmpty: (() => void) | undefined

  get isEmpty(): boolean {
    return this.#next === this.#entries.length
  }

  /** The time of the next entry. A line without one, such as a stack trace, stays with the line before it. */
  get time(): number {
    let time = this.#entries[this.#next]?.time
    if (time === undefined) return this.#time
    for (let ahead = 1; ahead < LOOK_AHEAD; ahead++)
      time = Math.min(time, this.#entries[this.#next + ahead]?.time ?? time)
    return time
  }

  push(entry: Entry): void {
    this.#entries.push(entry)
  }

  /** Passes on the next entry, and then those that are not later than `until`. */
  take(until: number, onEntry: (entry: Entry) => void): void {
    do {
      if (until !== Infinity) this.#time = this.time
      onEntry(this.#entries[this.#next++] as Entry)
    } while (!this.isEmpty && (until === Infinity || this.time <= until))
    if (!this.isEmpty) return
    this.#entries = []
    this.#next = 0
    this.#onEmpty?.()
    this.#onEmpty = undefined
  }

  /** Resolves once all its entries are passed on. */
  async emptied(): Promise<void> {
    if (this.isEmpty) return
    await new Promise<void>(resolve => {
      this.#onEmpty = resolve
    })
  }
}

/** Passes on entries, the earliest first, until an input must be read further. Each input keeps its own order. */
export function mergeByTime(queues: EntryQueue[], onEntry: (entry: Entry) => void): void {
  for (;;) {
    let earliest: EntryQueue | undefined
    let [least, second] = [Infinity, Infinity]
    for (const queue of queues) {
      if (queue.isEmpty && !queue.isIdle) return
      if (queue.isEmpty) continue
      const { time } = queue
      second = Math.min(second, Math.max(least, time))
      if (time < least) {
        earliest = queue
        least = time
      }
    }
    if (earliest === undefined) return
    earliest.take(second, onEntry)
  }
}
