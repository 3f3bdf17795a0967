import { performance } from 'node:perf_hooks'
import type { Span } from '../spans.js'
import { History } from './history.js'
import { idleTime } from './idle-time.js'

/** The loop counts as full when it works this share of the time. */
const FULL = 0.9
/** A shorter stretch says little: any one task fills it. */
const MIN_MS = 8

/** A stretch in which the event loop was full. */
export interface Busy extends Span {
  /** The share of it that the loop worked. */
  share: number
  /** How many turns the loop made in it. */
  turns: number
}

const timing = performance.nodeTiming as typeof performance.nodeTiming & { uvMetricsInfo?: { loopCount: number } }

/**
 * The earliest that an event can have been ready, if it was handled at `at` and takes so many turns of a full loop to
 * handle. A loop that is not full handles it at once. `busy` is in order of time.
 */
export function earliestReady(busy: readonly Busy[], at: number, turns: number): number {
  let [ready, left] = [at, turns]
  for (let index = busy.findLastIndex(({ from }) => from < at); index >= 0 && left > 0; index--) {
    const stretch = busy[index] as Busy
    if (stretch.to < ready) break
    const turnMs = (stretch.to - stretch.from) / stretch.turns
    if (ready - left * turnMs >= stretch.from) return ready - left * turnMs
    left -= (ready - stretch.from) / turnMs
    ready = stretch.from
  }
  return ready
}

/** How full the event loop is, from one reading to the next. */
export class Load {
  readonly history: History<Busy> = new History(32_768)
  #at = performance.now()
  #idle = idleTime()
  #turns = timing.uvMetricsInfo?.loopCount ?? 0
  #stalledMs = 0

  /** The loop's present spell of work cannot have begun before this. */
  workingSince(): number {
    return this.#at + idleTime() - this.#idle
  }

  stalled(ms: number): void {
    this.#stalledMs += ms
  }

  /** `isExact` says that the idle time is corrected for CPU samples. */
  read(now: number, isExact: boolean): void {
    const elapsed = now - this.#at
    if (elapsed < MIN_MS) return
    const idle = idleTime()
    const count = timing.uvMetricsInfo?.loopCount ?? 0
    const idleMs = idle - this.#idle
    const worked = elapsed - this.#stalledMs - idleMs
    const turns = Math.max(1, count - this.#turns)
    if (worked >= MIN_MS * FULL && worked >= FULL * (worked + idleMs)) {
      this.history.add({ from: this.#at, to: now, share: Math.min(1, worked / (worked + idleMs)), turns })
    } else if (isExact && turns <= 2 && worked >= MIN_MS) {
      // The loop waited, and then worked without a break.
      this.history.add({ from: this.#at + idleMs, to: now, share: 1, turns })
    }
    this.#at = now
    this.#idle = idle
    this.#turns = count
    this.#stalledMs = 0
  }
}
