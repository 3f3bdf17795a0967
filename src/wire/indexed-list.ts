export interface Indexed {
  /** Its index in the list that it is in, or -1. */
  index: number
}

/**
 * An unordered list for things that come and go at a high rate. A long-lived `Set` is costly for those: each table that
 * it discards still refers to its members and to the next table, so they all survive until a full garbage collection.
 */
export class IndexedList<T extends Indexed> {
  readonly members: T[] = []

  add(member: T): void {
    member.index = this.members.push(member) - 1
  }

  /** Returns whether it was in the list. */
  remove(member: T): boolean {
    if (member.index === -1) return false
    const last = this.members.pop() as T
    if (last !== member) {
      last.index = member.index
      this.members[last.index] = last
    }
    member.index = -1
    return true
  }
}
