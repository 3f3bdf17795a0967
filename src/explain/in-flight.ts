/** So many are looked at in one tick. With more in flight, each is looked at less often. */
const MAX_PER_TICK = 100

interface Member {
  index: number
  readonly start: number
  /** Returns false when there is no point in looking again. */
  look(now: number): boolean
}

/** The requests in flight. Each knows its index in the list, so that adding and removing need no search or hashing. */
export class InFlight<T extends Member> {
  readonly members: T[] = []
  #next = 0

  add(member: T): void {
    member.index = this.members.push(member) - 1
  }

  remove(member: T): void {
    if (member.index === -1) return
    const last = this.members.pop() as T
    if (last !== member) {
      last.index = member.index
      this.members[last.index] = last
    }
    member.index = -1
  }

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
