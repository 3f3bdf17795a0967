import { performance } from 'node:perf_hooks'
import { type Span, union } from '../spans.js'
import { History } from './history.js'

/** The loop counts as full when it works this share of the time. */
const FULL = 0.9
/** A shorter stretch says little: any one task fills it. */
const MIN_MS = 10

/** A stretch in which the event loop was full. */
export interface Busy extends Span {
  /** The share of it that the loop worked. */
  share: number
  /** How long one turn of the loop took, stalls apart. Whatever becomes ready waits about this long. */
  turnMs: number
}

const timing = performance.nodeTiming as typeof performance.nodeTiming & { uvMetricsInfo?: { loopCount: number } }

/** The time that the loop has spent waiting, ever. It goes on while the process is suspended in that wait. */
export const idleTime = (): number => timing.idleTime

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

  /** When something that was handled at `at`, after so many turns, may have become ready. An idle loop reads at once. */
  earliestReady(at: number, turns: number): number {
    const turnMs = this.history.during(at - 1, at)[0]?.turnMs
    if (turnMs === undefined) return at
    const earliest = at - turns * turnMs
    return Math.max(earliest, union(this.history.during(earliest, at)).at(-1)?.from ?? at)
  }

  stalled(ms: number): void {
    this.#stalledMs += ms
  }

  read(now: number): void {
    const elapsed = now - this.#at
    if (elapsed < MIN_MS) return
    const idle = idleTime()
    const turns = timing.uvMetricsInfo?.loopCount ?? 0
    const unstalled = elapsed - this.#stalledMs
    const worked = unstalled - (idle - this.#idle)
    if (unstalled >= MIN_MS && worked >= FULL * unstalled) {
      const turnMs = worked / Math.max(1, turns - this.#turns)
      this.history.add({ from: this.#at, to: now, share: Math.min(1, worked / unstalled), turnMs })
    }
    this.#at = now
    this.#idle = idle
    this.#turns = turns
    this.#stalledMs = 0
  }
}
