import { type PerformanceEntry, PerformanceObserver } from 'node:perf_hooks'
import type { Span } from '../spans.js'
import { History } from './history.js'

/** The pauses of the garbage collector. Node tells of each in the check phase that follows it. */
export class Pauses {
  readonly #history = new History<Span>(16_384)
  readonly #observer = new PerformanceObserver(list => this.#add(list.getEntries()))

  constructor() {
    this.#observer.observe({ entryTypes: ['gc'] })
  }

  during(from: number, to: number): Span[] {
    this.#add(this.#observer.takeRecords())
    return this.#history.during(from, to)
  }

  stop(): void {
    this.#observer.disconnect()
  }

  #add(entries: PerformanceEntry[]): void {
    for (const { startTime, duration } of entries) this.#history.add({ from: startTime, to: startTime + duration })
  }
}
