import type { RequestRecord } from '../entry.js'
import { Durations } from './durations.js'

const MOST_STEPS = 120
/** Each is a multiple of the one before, so that steps merge exactly. After a day they double. */
const STEP_SECONDS = [1, 2, 10, 30, 60, 120, 600, 1800, 3600, 7200, 21_600, 86_400]

/** Durations over time, in steps that widen as the log gets longer. */
export class Timeline {
  stepMs = 1000
  #steps = new Map<number, Durations>()
  #from = Infinity
  #to = -Infinity

  add({ time, completedMs, weight }: RequestRecord): void {
    if (time === undefined || completedMs === undefined) return
    this.#from = Math.min(this.#from, time)
    this.#to = Math.max(this.#to, time)
    while (this.#to - this.#from > this.stepMs * MOST_STEPS) this.#widen()
    this.#stepAt(time).add(completedMs, weight)
  }

  /** Every step from the first record to the last; a quiet one has no durations. */
  steps(): { time: number; durations: Durations | undefined }[] {
    if (this.#steps.size === 0) return []
    const first = Math.floor(this.#from / this.stepMs)
    return Array.from({ length: Math.floor(this.#to / this.stepMs) - first + 1 }, (_, index) => ({
      time: (first + index) * this.stepMs,
      durations: this.#steps.get(first + index),
    }))
  }

  #stepAt(time: number): Durations {
    const index = Math.floor(time / this.stepMs)
    const step = this.#steps.get(index) ?? new Durations()
    this.#steps.set(index, step)
    return step
  }

  #widen(): void {
    const [steps, stepMs] = [this.#steps, this.stepMs]
    this.stepMs = 1000 * (STEP_SECONDS.find(seconds => seconds * 1000 > stepMs) ?? stepMs / 500)
    this.#steps = new Map()
    for (const [index, durations] of steps) this.#stepAt(index * stepMs).merge(durations)
  }
}
