// The event loop's idle time, which V8's CPU sampler would spoil. Each sample is a signal that interrupts the loop's
// wait, and libuv then forgets how long it had waited. Left alone, an idle process would report a utilisation near 100%,
// to splittime and to the app's own load shedding alike.
import { performance } from 'node:perf_hooks'
import { setTimeout } from 'node:timers'

/** Timers fire up to a millisecond off. */
const WAKE_AHEAD_MS = 1.5
/** Less than this is the loop's own work between two callbacks, and not a sign of a sample. */
const MIN_LOST_MS = 0.3

let lostMs = 0
let lastSampleAt = 0

/** The time that the loop has spent waiting, ever. It goes on while the process is suspended in that wait. */
export const idleTime = (): number => performance.nodeTiming.idleTime + lostMs

/** The loop was idle for `ms` until `now`, and libuv counted `countedMs` of that: the part after the last sample. */
export function correctIdleTime(now: number, ms: number, countedMs: number): void {
  if (ms - countedMs < MIN_LOST_MS) return
  lostMs += ms - countedMs
  lastSampleAt = now - countedMs
}

/** Ends the loop's wait just before each sample is due, so that libuv has little to forget. Returns a function that stops. */
export function wakeBeforeSamples(intervalMs: number): () => void {
  let timer: NodeJS.Timeout
  const wake = (): void => {
    const untilNext = intervalMs - ((performance.now() - lastSampleAt) % intervalMs) - WAKE_AHEAD_MS
    timer = setTimeout(wake, Math.round(untilNext < WAKE_AHEAD_MS ? untilNext + intervalMs : untilNext)).unref()
  }
  wake()
  return () => timer.close()
}
