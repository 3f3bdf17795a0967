import { type Indexed, IndexedList } from '../wire/indexed-list.js'

/** So many are looked at in one tick. With more in flight, each is looked at less often. */
const MAX_PER_TICK = 100

interface Member extends Indexed {
  readonly start: number
  /** Returns false when there is no point in looking again. */
  look(now: number): boolean
}

/** The requests in flight. */
export class InFlight<T extends Member> extends IndexedList<T> {
  #next = 0

  oldestStart(now: number): number {
    return this.members.reduce((oldest, { start }) => Math.min(oldest, start), now)
  }

  lookAtEach(now: number): void {
    const { members } = this
    for (let left = Math.min(members.length, MAX_PER_TICK); left > 0 && members.length > 0; left--) {
      this.#next = (this.#next + 1) % members.length
      const member = members[this.#next] as T
      if (!member.look(now)) this.remove(member)
    }
  }
}
