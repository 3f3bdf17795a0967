// Ordinary requests are reported together, once in each turn of the event loop. Between two requests the processor's
// caches hold Node and the kernel, so the same work costs much less in a loop.
import { performance } from 'node:perf_hooks'

export interface Finished {
  /** `origin` is the time since the epoch at which `performance.now()` was 0. */
  report(origin: number): void
}

let backlog: Finished[] = []
let exiting = false

export const clockOrigin = (): number => Date.now() - performance.now()

export function reportSoon(finished: Finished): void {
  const count = backlog.push(finished)
  if (exiting) catchUp()
  else if (count === 1) setImmediate(catchUp)
}

/** Reports the waiting requests now. Call it before a scrape, before writing a later line, and at exit. */
export function catchUp(): void {
  if (backlog.length === 0) return
  const due = backlog
  const origin = clockOrigin()
  backlog = []
  for (const finished of due) finished.report(origin)
}

process.on('exit', () => {
  exiting = true
  catchUp()
})
