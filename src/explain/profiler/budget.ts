// Bounds what the profiler costs. Costs are estimated from counts, since timing each event would cost more than it does.

/** In milliseconds: one call of a hook, starting to profile one request, capturing one stack, and probing for one. */
export const HOOK_MS = 0.0004
/** With many requests in a full loop, a hook's garbage survives collections and its code falls out of the caches. */
const LOADED_HOOK_MS = 0.004
export const RECORDING_MS = 0.015
export const CAPTURE_MS = 0.006
export const PROBE_MS = 0.015

/** A token bucket of milliseconds. It refills at a share of the time that passes. */
export class Allowance {
  leftMs: number
  readonly #maxMs: number
  readonly #share: number

  constructor(maxMs: number, share: number) {
    this.leftMs = maxMs
    this.#maxMs = maxMs
    this.#share = share
  }

  refill(elapsedMs: number): void {
    this.leftMs = Math.min(this.#maxMs, this.leftMs + elapsedMs * this.#share)
  }

  /** Spends `ms`, unless less than `reserve` of the whole would be left. */
  take(ms: number, reserve = 0): boolean {
    if (this.leftMs - ms < reserve * this.#maxMs) return false
    this.leftMs -= ms
    return true
  }
}

/** The process is under load when overlapping fast requests have cost this much while the loop was this full. */
const MAX_WASTE_MS = 30
const LOADED = 0.5
/** A loop that works this share of the time has none to spare. */
const FULL = 0.95
/** One burst, such as a browser's, is not load. A process that was under load of late is believed sooner. */
const MAX_WASTE_AGAIN_MS = 1
const CROWD = 8
const OF_LATE_MS = 60_000
/** It is quiet again after a period in which the loop was less full than this. */
const QUIET = 0.3
const QUIET_PERIOD_MS = 500
/** Hooks that were switched off come on again only when they can stay on for a while. */
const MIN_TO_WAKE_MS = 100

/** The clock, and the event loop's idle time and the process's CPU time so far. */
export interface LoopClock {
  now: number
  idle: number
  cpu: number
}

const fullness = (from: LoopClock, to: LoopClock): number => 1 - (to.idle - from.idle) / (to.now - from.now)

/** Decides when the hooks may run: always in a quiet process, and under load only to follow a likely slow request. */
export class Budget {
  readonly hooks: Allowance = new Allowance(400, 0.02)
  readonly stacks: Allowance = new Allowance(100, 0.01)
  isQuiet = true
  #isFull = false
  #isCrowded = false
  #refilledAt: number
  #periodStart: LoopClock
  #wastedMs = 0
  #wasteStart: LoopClock | undefined
  #loadedAt = -Infinity

  constructor(clock: LoopClock) {
    this.#refilledAt = clock.now
    this.#periodStart = clock
  }

  get canWake(): boolean {
    return this.hooks.leftMs >= MIN_TO_WAKE_MS
  }

  /** Returns false when the hooks have used up their allowance. */
  spendOnHooks(calls: number): boolean {
    const isLoaded = this.#isFull && (this.#isCrowded || !this.isQuiet)
    this.hooks.leftMs -= calls * (isLoaded ? LOADED_HOOK_MS : HOOK_MS)
    if (this.hooks.leftMs <= 0) this.isQuiet = false
    return this.hooks.leftMs > 0
  }

  /** A request that overlapped with another has turned out fast, so profiling it was of no use. */
  wasted(ms: number, readClock: () => LoopClock): void {
    this.#wasteStart ??= readClock()
    this.#wastedMs += ms
    const wasLoaded = this.#refilledAt - this.#loadedAt < OF_LATE_MS
    if (this.#wastedMs < (wasLoaded ? MAX_WASTE_AGAIN_MS : MAX_WASTE_MS)) return
    const clock = readClock()
    if (fullness(this.#wasteStart, clock) >= LOADED) {
      this.isQuiet = false
      this.#periodStart = clock
      if (!wasLoaded) this.#loadedAt = clock.now
    }
    this.#forgetWaste()
  }

  /** A request has arrived, and so many are in flight. Waiting for them to end would cost a whole burst's profiling. */
  arrived(inFlight: number, now: number): void {
    this.#isCrowded = inFlight >= CROWD
    if (this.#isCrowded && now - this.#loadedAt < OF_LATE_MS) this.isQuiet = false
  }

  tick(clock: LoopClock): void {
    this.hooks.refill(clock.now - this.#refilledAt)
    this.stacks.refill(clock.now - this.#refilledAt)
    this.#refilledAt = clock.now
    if (clock.now - this.#periodStart.now < QUIET_PERIOD_MS) return
    const share = fullness(this.#periodStart, clock)
    // With the hooks off, CPU samples make an idle loop look partly full. A loop that is full on little CPU is throttled.
    const cpuShare = (clock.cpu - this.#periodStart.cpu) / (clock.now - this.#periodStart.now)
    if (this.canWake && (share < QUIET || (cpuShare < QUIET && share < FULL))) this.isQuiet = true
    this.#isFull = share >= FULL
    if (share < LOADED) this.#forgetWaste()
    else if (!this.isQuiet) this.#loadedAt = clock.now
    this.#periodStart = clock
  }

  #forgetWaste(): void {
    this.#wastedMs = 0
    this.#wasteStart = undefined
  }
}
