import type { StoredRecord } from './snapshot.js'

const kindOf = (record: StoredRecord): string =>
  `${record.method} ${record.route} ${record.status} ${record.outcome} ${record.cause}`
const octaveOf = ({ completedMs }: StoredRecord): number => Math.floor(Math.log2(completedMs ?? Number.NaN))

/** What makes records alike. The next is used when there are too many kinds for the room. */
const LIKENESSES: ((record: StoredRecord) => string)[] = [
  record => `${kindOf(record)} ${octaveOf(record)} ${record.source}`,
  record => `${kindOf(record)} ${octaveOf(record)}`,
  kindOf,
  () => '',
]
const MIN_OF_A_KIND = 3

/**
 * A weighted sample of records, like that of a service's own sampling. Of each run of like records one is picked, by
 * chance in proportion to its weight, and takes the weight of all. So any filter's figures are right on average, and
 * the count of each kind stays exact. A record that is not picked is left standing for none.
 */
export class Sample {
  bytes = 0
  /** Whether any record was not picked. */
  isThinned = false
  #kinds = new Map<string, { picked: StoredRecord[]; count: number }>()
  #likeness = 0
  /** A run is this times the square root of its kind's count, so that rare kinds keep more of their records. */
  #strength = 1e-3
  /** Seeded, so that one log always gives one page. */
  #seed = 1

  add(record: StoredRecord): void {
    const key = LIKENESSES[this.#likeness]?.(record) ?? ''
    let kind = this.#kinds.get(key)
    if (kind === undefined) {
      kind = { picked: [], count: 0 }
      this.#kinds.set(key, kind)
    }
    kind.count += record.standsFor
    this.bytes += record.bytes
    this.#offer(kind.picked, record, kind.count)
  }

  /** Makes the runs longer until the sample fits, or is one record. */
  fit(bytes: number): void {
    while (this.bytes > bytes) {
      const kinds = [...this.#kinds.values()]
      const size = kinds.reduce((sum, kind) => sum + kind.picked.length, 0)
      if (size <= 1) return
      if (size < kinds.length * MIN_OF_A_KIND && this.#likeness < LIKENESSES.length - 1) {
        this.#regroup(kinds.flatMap(kind => kind.picked))
        continue
      }
      this.#strength *= 1.3
      for (const kind of kinds) for (const record of kind.picked.splice(0)) this.#offer(kind.picked, record, kind.count)
    }
  }

  #regroup(records: StoredRecord[]): void {
    this.#likeness++
    this.#kinds = new Map()
    this.bytes = 0
    for (const record of records.sort((a, b) => a.serial - b.serial)) this.add(record)
  }

  /** Adds a record to the last run, or begins another with it. */
  #offer(picked: StoredRecord[], record: StoredRecord, count: number): void {
    const last = picked.at(-1)
    if (last === undefined || last.standsFor + record.standsFor > this.#strength * Math.sqrt(count)) {
      picked.push(record)
      return
    }
    const weight = last.weight + record.weight
    const [winner, loser] = this.#random() * weight < record.weight ? [record, last] : [last, record]
    winner.weight = weight
    winner.standsFor += loser.standsFor
    loser.standsFor = 0
    picked[picked.length - 1] = winner
    this.bytes -= loser.bytes
    this.isThinned = true
  }

  #random(): number {
    this.#seed = (this.#seed * 48_271) % 2_147_483_647
    return this.#seed / 2_147_483_647
  }
}
