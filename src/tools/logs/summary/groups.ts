import type { RecordEntry } from '../entry.js'
import { type FieldValue, recordFieldOf } from '../fields.js'
import { bounded } from './costs.js'
import { type Figures, figuresOf } from './figures.js'
import { Row } from './row.js'
import { OTHER } from './rows.js'
import { TopK } from './top-k.js'

export const MAX_GROUPS = 5000

export interface GroupFigures extends Figures {
  /** `null` for the records without the field. `(other)` for the lightest values, when there are too many to keep. */
  value: FieldValue | null
  timeShare: number | null
}

/** The figures for each value of one field. The number 42 and the string "42" are one value. */
export class FieldGroups {
  readonly name: string
  readonly #missing = new Row('*', '*')
  readonly #other = new Row('*', '*')
  readonly #groups = new TopK<{ value: FieldValue; row: Row }>(
    MAX_GROUPS,
    ({ row }) => row.durations.totalMs + row.count,
    ({ row }) => this.#other.merge(row),
  )

  constructor(name: string) {
    this.name = name
  }

  get overflowed(): boolean {
    return this.#groups.overflowed
  }

  add(record: RecordEntry): void {
    const found = recordFieldOf(record, this.name)
    const value = typeof found === 'string' ? bounded(found) : found
    if (value === undefined) this.#missing.add(record)
    else this.#groups.at(String(value), () => ({ value, row: new Row('*', '*') })).row.add(record)
  }

  /** By total time. `allMs` is the time of all requests. */
  list(allMs: number): GroupFigures[] {
    return [...this.#groups.values(), { value: null, row: this.#missing }, { value: OTHER, row: this.#other }]
      .filter(({ row }) => row.count > 0)
      .map(({ value, row }) => ({ value, ...figuresOf(row), timeShare: row.shareOf(allMs) }))
      .sort((a, b) => (b.totalMs ?? 0) - (a.totalMs ?? 0) || b.count - a.count)
  }
}
