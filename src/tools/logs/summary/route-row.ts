import { RouteHistory } from '../changes/history.js'
import type { RecordEntry } from '../entry.js'
import { Row } from './row.js'

/** A row of the table of routes, with its requests over time. */
export class RouteRow extends Row {
  readonly history = new RouteHistory()
  /** Its route is a guess from raw paths, so it may belong to a pattern. */
  isGuess: boolean

  constructor(method: string, route: string, isGuess = false) {
    super(method, route)
    this.isGuess = isGuess
  }

  override add(record: RecordEntry): void {
    super.add(record)
    if (record.time !== undefined) this.history.add(record, record.time)
  }

  /** As `merge`, with the history. */
  absorb(other: RouteRow): void {
    this.merge(other)
    this.history.merge(other.history)
  }
}
