import { bytesOf, type HeldRecord } from './holdings.js'

const kindOf = (record: HeldRecord): string =>
  `${record.method} ${record.route} ${record.status} ${record.outcome} ${record.cause}`
const octaveOf = ({ completedMs }: HeldRecord): number => Math.floor(Math.log2(completedMs ?? Number.NaN))

/** What makes records alike. The next is used when there are too many kinds for the room. */
const LIKENESSES: ((record: HeldRecord) => string)[] = [
  record => `${kindOf(record)} ${octaveOf(record)} ${record.source}`,
  record => `${kindOf(record)} ${octaveOf(record)}`,
  kindOf,
  () => '',
]
const FEWEST_OF_A_KIND = 3

function groupBy(records: HeldRecord[], keyOf: (record: HeldRecord) => string): HeldRecord[][] {
  const groups = new Map<string, HeldRecord[]>()
  for (const record of records) {
    const key = keyOf(record)
    const group = groups.get(key)
    if (group) group.push(record)
    else groups.set(key, [record])
  }
  return [...groups.values()]
}

/**
 * Makes a weighted sample of records, as a service's own sampling does. Of each run of like records one is picked, by
 * chance in proportion to its weight, and takes the weight of all. So any filter's figures are right on average, and
 * the count of each kind stays exact.
 */
export class Thinner {
  #likeness = 0
  /** A run is this times the square root of its kind's count, so that rare kinds keep more of their records. */
  #strength = 1e-4
  /** Seeded, so that one log always gives one page. */
  #seed = 1

  /** Returns records that fit in `bytes`, in no order, and changes their weights. */
  thin(records: HeldRecord[], bytes: number): HeldRecord[] {
    if (bytesOf(records) <= bytes) return records
    let kinds = groupBy(records, LIKENESSES[this.#likeness] ?? kindOf)
    for (;;) {
      kinds = kinds.map(kind => this.#sample(kind))
      const kept = kinds.flat()
      if (bytesOf(kept) <= bytes || kept.length === 1) return kept
      const coarser = kept.length < kinds.length * FEWEST_OF_A_KIND ? LIKENESSES[this.#likeness + 1] : undefined
      if (coarser) {
        this.#likeness++
        kinds = groupBy(
          kept.sort((a, b) => a.serial - b.serial),
          coarser,
        )
      } else {
        this.#strength *= 1.3
      }
    }
  }

  #sample(kind: HeldRecord[]): HeldRecord[] {
    const longestRun = this.#strength * Math.sqrt(kind.reduce((sum, record) => sum + record.standsFor, 0))
    const kept: HeldRecord[] = []
    for (const record of kind) {
      const last = kept.at(-1)
      if (last === undefined || last.standsFor + record.standsFor > longestRun) {
        kept.push(record)
        continue
      }
      const weight = last.weight + record.weight
      const picked = this.#random() * weight < record.weight ? record : last
      picked.standsFor = last.standsFor + record.standsFor
      picked.weight = weight
      kept[kept.length - 1] = picked
    }
    return kept
  }

  #random(): number {
    this.#seed = (this.#seed * 48_271) % 2_147_483_647
    return this.#seed / 2_147_483_647
  }
}
