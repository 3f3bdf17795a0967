import type { Host } from './exchange.js'

/** The longest that one `afterCompletion` may hold up the rest, and with them the request's record. */
export const PATIENCE_MS = 5000
const SWEEP_MS = 500

interface Wait {
  host: Host
  sweepsLeft: number
  release(overdue: boolean): void
  onReleased: (() => void) | undefined
}

// One timer for all: a timer for each wait would cost more than most of them take.
const waits = new Set<Wait>()
let sweeper: NodeJS.Timeout | undefined

/**
 * Holds on to work that must not be lost. `proceed` runs once: when the returned function is called, when patience
 * runs out, or when the process exits.
 */
export function hold(host: Host, proceed: (overdue: boolean) => void): () => void {
  const wait: Wait = {
    host,
    sweepsLeft: PATIENCE_MS / SWEEP_MS,
    onReleased: undefined,
    release(overdue) {
      if (!waits.delete(wait)) return
      proceed(overdue)
      wait.onReleased?.()
    },
  }
  waits.add(wait)
  sweeper ??= setInterval(sweep, SWEEP_MS).unref()
  return () => wait.release(false)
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
      wait.onReleased = resolve
    })
    sweeper?.unref()
  }
}

/** Work that is held anew meanwhile is reached too, since a Set's iterator sees additions. */
export function releaseAll(): void {
  for (const wait of waits) wait.release(false)
}
