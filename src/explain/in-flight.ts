/** So many are looked at in one round. With more in flight, each is looked at less often. */
const MAX_AT_ONCE = 500

interface Member {
  place: number
  look(): boolean
}

/** The requests in flight. Each knows its place in the list, so that coming and going need no search or hashing. */
export class InFlight<T extends Member> {
  readonly #members: T[] = []
  #next = 0

  add(member: T): void {
    member.place = this.#members.push(member) - 1
  }

  remove(member: T): void {
    if (member.place === -1) return
    const last = this.#members.pop() as T
    if (last !== member) {
      last.place = member.place
      this.#members[last.place] = last
    }
    member.place = -1
  }

  lookAround(): void {
    const members = this.#members
    for (let left = Math.min(members.length, MAX_AT_ONCE); left > 0; left--) {
      this.#next = (this.#next + 1) % members.length
      const member = members[this.#next] as T
      if (!member.look()) this.remove(member)
    }
  }
}
