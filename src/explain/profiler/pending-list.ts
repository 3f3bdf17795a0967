// One request's promises and resources that have not ended.
import type { Pending } from './pending.js'

const MAX_PENDING = 512
/** A promise is nearly always awaited within so many promises of being made. */
const RECENT = 12

/** Those of all requests, by async ID: one request may resolve another's promise, as when it releases a lock. */
const byId = new Map<number, Pending>()

export const pendingById = (id: number): Pending | undefined => byId.get(id)

export class PendingList {
  /** In the order in which they were made. Those that have ended stay until `sweep`. */
  private items: Pending[] = []
  private ended = 0

  add(pending: Pending): void {
    if (this.ended >= MAX_PENDING / 4) this.sweep()
    if (this.items.length - this.ended >= MAX_PENDING) return
    this.items.push(pending)
    pending.isListed = true
    byId.set(pending.id, pending)
  }

  end(pending: Pending, runNumber: number): void {
    if (this.cancel(pending)) pending.toRun = runNumber
  }

  /** Also finds one that has just been resolved. It may have been resolved with another promise, and still be pending. */
  find(id: number): Pending | undefined {
    const { items } = this
    for (let at = items.length - 1; at >= 0 && at >= items.length - RECENT; at--) {
      if ((items[at] as Pending).id === id) return items[at]
    }
    return byId.get(id)
  }

  all(): readonly Pending[] {
    for (const pending of this.items) if (pending.timer?._destroyed) this.cancel(pending)
    this.sweep()
    return this.items
  }

  /** Lets go of the promises that have ended, and so of their values. */
  sweep(): void {
    if (this.ended === 0) return
    this.ended = 0
    this.items = this.items.filter(pending => {
      if (!pending.isListed) pending.promise = undefined
      return pending.isListed
    })
  }

  clear(): void {
    for (const pending of this.items) {
      this.cancel(pending)
      pending.promise = pending.captured = undefined
    }
    this.items = []
    this.ended = 0
  }

  /** Takes it off the list without ending it, so that the request never counts as having waited for it. */
  private cancel(pending: Pending): boolean {
    if (!pending.isListed) return false
    pending.isListed = false
    pending.awaited = pending.timer = undefined
    byId.delete(pending.id)
    this.ended++
    return true
  }
}
