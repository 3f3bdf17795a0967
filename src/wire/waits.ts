import type { Host } from './exchange.js'

/** The longest that one `afterCompletion` may hold up the rest, and with them the request's record. */
export const PATIENCE_MS = 5000
const SWEEP_MS = 500
const SWEEPS = PATIENCE_MS / SWEEP_MS

// One timer for all: a timer for each wait would cost more than most of them take.
const waits = new Set<Wait>()
let sweeper: NodeJS.Timeout | undefined

class Wait {
  readonly host: Host
  sweepsLeft = SWEEPS
  onOver: (() => void) | undefined = undefined
  private proceed: ((overdue: boolean) => void) | undefined

  constructor(host: Host, proceed: (overdue: boolean) => void) {
    this.host = host
    this.proceed = proceed
  }

  release(overdue = false): void {
    const { proceed } = this
    this.proceed = undefined
    waits.delete(this)
    proceed?.(overdue)
    this.onOver?.()
  }

  /** Begins the patience anew. False if it has been released already. */
  renew(): boolean {
    this.sweepsLeft = SWEEPS
    return this.proceed !== undefined
  }

  /** The work was done some other way. */
  drop(): void {
    this.proceed = undefined
    this.release()
  }
}

/** Holds on to work that must not be lost. `proceed` runs once: on release, when patience runs out, or at exit. */
export function hold(host: Host, proceed: (overdue: boolean) => void): Wait {
  const wait = new Wait(host, proceed)
  waits.add(wait)
  sweeper ??= setInterval(sweep, SWEEP_MS).unref()
  return wait
}

function sweep(): void {
  for (const wait of [...waits]) if (wait.sweepsLeft-- === 0) wait.release(true)
  if (waits.size > 0) return
  clearInterval(sweeper)
  sweeper = undefined
}

/** Resolves when nothing of this app's is held any more. */
export async function released(host: Host): Promise<void> {
  for (const wait of waits) {
    if (wait.host !== host) continue
    sweeper?.ref()
    await new Promise<void>(resolve => {
      wait.onOver = resolve
    })
    sweeper?.unref()
  }
}

/** Work that is held anew meanwhile is reached too, since a Set's iterator sees additions. */
export function releaseAll(): void {
  for (const wait of waits) wait.release()
}
