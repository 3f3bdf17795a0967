// Switches the hooks on and off within the budget, and takes snapshots of suspended requests.
import { performance } from 'node:perf_hooks'
import type { CapturedStack } from '../code/raw-stack.js'
import { idleTime } from '../loop/idle-time.js'
import type { Timeline } from '../loop/timeline.js'
import { probe } from './await-probe.js'
import { Budget, type LoopClock, PROBE_MS, RECORDING_MS } from './budget.js'
import { ProfilerHooks } from './hooks.js'
import type { Recording } from './recording.js'
import { SlowRoutes } from './slow-routes.js'

/** Probes for one snapshot. The oldest awaits are the app's outer ones, and the newest are where it is now. */
const OLDEST_PROBED = 12
const NEWEST_PROBED = 6
/** Starting to follow a request costs as much as this many calls of a hook. */
const HOOK_CALLS_PER_REQUEST = 10

function readClock(): LoopClock {
  const { user, system } = process.cpuUsage()
  return { now: performance.now(), idle: idleTime(), cpu: (user + system) / 1000 }
}

export class Profiler {
  /** False if V8 does not build async stacks as the probe needs. */
  canProbe = true
  readonly #timeline: Timeline
  readonly #budget = new Budget(readClock())
  readonly #slowRoutes = new SlowRoutes()
  readonly #hooks: ProfilerHooks
  readonly #recordings: () => Iterable<Recording | undefined>
  #followed = 0

  /** `recordings` gives those of the requests in flight. */
  constructor(timeline: Timeline, recordings: () => Iterable<Recording | undefined>) {
    this.#timeline = timeline
    this.#recordings = recordings
    this.#hooks = new ProfilerHooks(timeline, this.#budget, () => this.#setHooks(false))
    this.#setHooks(true)
  }

  get isQuiet(): boolean {
    return this.#budget.isQuiet
  }

  /** Under load, whether to profile a request that has just arrived. If so, call `unfollow` when it ends. */
  follow(route: string | undefined, url: string, now: number, inFlight: number): boolean {
    if (this.#budget.isQuiet) {
      this.#budget.arrived(inFlight, now)
      if (!this.#budget.isQuiet && this.#followed === 0) this.#setHooks(false)
    }
    if (this.#budget.isQuiet || !(this.#timeline.isExact || this.#budget.canWake)) return false
    if (!this.#slowRoutes.has(route, url, now)) return false
    if (!this.#budget.spendOnHooks(HOOK_CALLS_PER_REQUEST)) return false
    this.#followed++
    this.#setHooks(true)
    return true
  }

  /** The hooks stay on until the next tick: switching them for each request would cost more than they do. */
  unfollow(): void {
    this.#followed--
  }

  /** Under load, later requests to this route will be followed. */
  wantsLineFor(route: string | undefined, now: number): void {
    this.#slowRoutes.add(route, now)
  }

  wasted(ms: number): void {
    this.#budget.wasted(ms + RECORDING_MS, readClock)
  }

  capture(): CapturedStack | undefined {
    return this.#hooks.capture()
  }

  tick(): void {
    this.#budget.tick(readClock())
    if (this.#budget.isQuiet) this.#setHooks(true)
    else if (this.#followed === 0) this.#setHooks(false)
  }

  /** Called at a tick, when every request is suspended. `ageMs` is the request's. */
  look(recording: Recording, now: number, ageMs: number): void {
    const { stacks } = this.#budget
    if (recording.isUnobserved) {
      const isDue = recording.needsSnapshot || (recording.unconfirmedMs(now) ?? 0) > ageMs / 5
      if (!isDue || !stacks.take(PROBE_MS)) return
      recording.askPromises(now)
    }
    if (!recording.needsSnapshot) {
      recording.stillSuspended(now)
      return
    }
    const all = this.canProbe ? recording.pending.all().filter(pending => pending.awaited !== undefined) : []
    all.splice(OLDEST_PROBED, Math.max(0, all.length - OLDEST_PROBED - NEWEST_PROBED))
    if (!stacks.take(PROBE_MS * (all.length + 0.2))) return
    recording.costMs += PROBE_MS * all.length
    recording.snapshot(now)
    for (const pending of all) {
      probe(pending.awaited as Promise<unknown>, stack => recording.probed(pending, stack))
      pending.awaited = undefined
    }
  }

  stop(): void {
    this.#setHooks(false)
  }

  #setHooks(on: boolean): void {
    if (on === this.#timeline.isExact) return
    this.#timeline.setExact(on, performance.now())
    if (on) {
      this.#hooks.enable()
      return
    }
    this.#hooks.disable()
    for (const recording of this.#recordings()) if (recording !== undefined) recording.isUnobserved = true
  }
}
