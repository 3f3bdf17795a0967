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

  forgetBefore(time: number): void {
    this.#history.forgetBefore(time)
  }

  stop(): void {
    this.#observer.disconnect()
  }

  #add(entries: PerformanceEntry[]): void {
    for (const { startTime, duration } of entries) this.#history.add({ from: startTime, to: startTime + duration })
  }
}

const NEAR_LIMIT = 0.7

/** V8's own figure for the limit includes the young generation, which can be more than a small heap has in all. */
export function isHeapNearLimit(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = process.getBuiltinModule('node:v8').getHeapStatistics()
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`
  const megabytes = /.*--max[-_]old[-_]space[-_]size=(\d+)/.exec(flags)?.[1]
  return used >= NEAR_LIMIT * (megabytes === undefined ? limit : Number(megabytes) * 2 ** 20)
}
