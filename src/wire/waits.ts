// Work that must finish before a request's record is written, with a timeout so that the record is never lost.
import type { Host } from './exchange.js'

/** How long one `afterCompletion` may delay the later ones and the request's record. */
export const PATIENCE_MS = 5000
const SWEEP_MS = 500
const SWEEPS = PATIENCE_MS / SWEEP_MS

// One shared timer checks the timeouts. A timer for each item would cost more than most of the work does.
const pending = new Set<PendingWork>()
let sweeper: NodeJS.Timeout | undefined

class PendingWork {
  readonly host: Host
  sweepsLeft = SWEEPS
  onReleased: (() => void) | undefined = undefined
  private proceed: ((overdue: boolean) => void) | undefined

  constructor(host: Host, proceed: (overdue: boolean) => void) {
    this.host = host
    this.proceed = proceed
  }

  release(overdue = false): void {
    const { proceed } = this
    this.proceed = undefined
    pending.delete(this)
    proceed?.(overdue)
    this.onReleased?.()
  }

  /** Restarts the timeout. Returns false if the work has been released already. */
  renew(): boolean {
    this.sweepsLeft = SWEEPS
    return this.proceed !== undefined
  }

  /** Releases the work without calling `proceed`. */
  drop(): void {
    this.proceed = undefined
    this.release()
  }
}

/** Registers pending work. `proceed` runs once: on `release()`, at the timeout, or when the process exits. */
export function hold(host: Host, proceed: (overdue: boolean) => void): PendingWork {
  const work = new PendingWork(host, proceed)
  pending.add(work)
  sweeper ??= setInterval(sweep, SWEEP_MS).unref()
  return work
}

function sweep(): void {
  for (const work of [...pending]) if (work.sweepsLeft-- === 0) work.release(true)
  if (pending.size > 0) return
  clearInterval(sweeper)
  sweeper = undefined
}

/** Resolves when the app has no pending work. */
export async function released(host: Host): Promise<void> {
  for (const work of pending) {
    if (work.host !== host) continue
    sweeper?.ref()
    await new Promise<void>(resolve => {
      work.onReleased = resolve
    })
    sweeper?.unref()
  }
}

/** Also releases work that is added meanwhile, since a Set's iterator visits new items. */
export function releaseAll(): void {
  for (const work of pending) work.release()
}
