// What the event loop has been doing. There is one for the process, however many apps it serves.
import { performance } from 'node:perf_hooks'
import { setImmediate, setTimeout } from 'node:timers'
import { runIn } from '../../wire/context.js'
import { placeOfStall, type StallPlace } from '../code/stall-place.js'
import type { CpuHistory } from '../profiler/cpu-history.js'
import { Pauses } from './gc.js'
import { History } from './history.js'
import { Load } from './load.js'
import { RecentStalls } from './recent-stalls.js'
import { type RawStall, Timeline } from './timeline.js'
import { Watchdog } from './watchdog.js'

/** How often it ticks while there is nothing to look at. */
const IDLE_TICK_MS = 1000

export interface Stall extends RawStall {
  where: StallPlace['where']
}

export interface LoopEvents {
  /** Returns whether the next tick must come soon. */
  tick(now: number): boolean
  /** When the oldest request in flight began. */
  oldestStart(now: number): number
  stall(stall: Stall, stack: StallPlace['stack']): void
}

export class Loop {
  readonly pauses: Pauses = new Pauses()
  readonly load: Load = new Load()
  readonly recentStalls: RecentStalls = new RecentStalls()
  readonly watchdog: Watchdog = new Watchdog()
  readonly timeline: Timeline
  readonly cpu: CpuHistory
  readonly tickMs: number
  readonly #stalls = new History<Stall>(4096)
  readonly #events: LoopEvents
  #timer: NodeJS.Timeout | undefined
  #isIdle = true
  #trimmedAt = 0
  /** Stalls that have ended but are not yet named: their stacks are not read in the middle of the app's code. */
  readonly #unnamed: RawStall[] = []

  constructor(cpu: CpuHistory, tickMs: number, events: LoopEvents) {
    this.cpu = cpu
    this.tickMs = tickMs
    this.#events = events
    this.timeline = new Timeline(
      this.load,
      {
        began: (now, owner) => this.watchdog.signOfLife(now, owner?.subject),
        ran: run => cpu.addRun(run),
        stalled: stall => this.#stalled(stall),
      },
      performance.now(),
    )
    this.#schedule()
    process.prependListener('exit', this.#onExit)
  }

  /** Makes the ticks frequent, if they were not. */
  wake(now: number): void {
    if (!this.#isIdle) return
    this.#isIdle = false
    this.load.read(now, this.timeline.isExact)
    this.#schedule()
  }

  stallsDuring(from: number, to: number): Stall[] {
    this.#nameStalls()
    return this.#stalls.during(from, to)
  }

  stop(): Promise<void> {
    this.#timer?.close()
    process.off('exit', this.#onExit)
    this.#nameStalls()
    this.pauses.stop()
    this.cpu.stop()
    return this.watchdog.stop()
  }

  #schedule(): void {
    this.#timer?.close()
    // Outside any request, or the timer would keep that request alive.
    this.#timer = runIn(undefined, () => setTimeout(this.#tick, this.#isIdle ? IDLE_TICK_MS : this.tickMs).unref())
  }

  readonly #tick = (): void => {
    const now = performance.now()
    const wasIdle = this.#isIdle
    this.timeline.begin(now, undefined)
    this.load.read(now, this.timeline.isExact)
    this.cpu.tick(now)
    if (now - this.#trimmedAt >= IDLE_TICK_MS) this.#trim(now)
    this.#isIdle = !this.#events.tick(now)
    if (this.#isIdle === wasIdle) this.#timer?.refresh()
    else this.#schedule()
  }

  /** Drops the history that no request can need any more. The last stall may not be named yet. */
  #trim(now: number): void {
    const before = Math.min(this.#events.oldestStart(now), this.#trimmedAt)
    this.#trimmedAt = now
    const histories = [this.pauses, this.load.history, this.cpu, this.#stalls, this.timeline.socketRuns]
    for (const history of histories) history.forgetBefore(before)
  }

  readonly #onExit = (): void => {
    this.timeline.begin(performance.now(), undefined)
    this.#nameStalls()
    this.watchdog.disconnect()
  }

  #stalled(stall: RawStall): void {
    const ms = stall.to - stall.from
    this.load.stalled(ms)
    this.#unnamed.push(stall)
    this.recentStalls.stalled(ms, stall.to)
    if (this.#unnamed.length === 1) setImmediate(() => this.#nameStalls())
  }

  #nameStalls(): void {
    for (const raw of this.#unnamed.splice(0)) {
      // Outside any request, or a logger's mixin would give the line the ID of whichever one noticed.
      runIn(undefined, () => {
        const { where, stack } = placeOfStall(this.cpu.during(raw.from, raw.to).map(sample => sample.stack()))
        const stall = Object.assign(raw, { where })
        this.#stalls.add(stall)
        this.#events.stall(stall, stack)
      })
    }
  }
}
