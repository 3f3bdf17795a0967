import { Durations } from '../../numbers/durations.js'
import { isAbort, isError, lacksStatus, latencyOf, type RecordEntry } from '../entry.js'

/** The requests of one method and route. */
export class Row {
  readonly durations = new Durations()
  count = 0
  /** The requests of which it is known whether they were errors. */
  withStatus = 0
  errors = 0
  aborts = 0
  readonly method: string
  readonly route: string

  constructor(method: string, route: string) {
    this.method = method
    this.route = route
  }

  add(record: RecordEntry): void {
    this.count += record.weight
    const ms = latencyOf(record)
    if (ms !== undefined) this.durations.add(ms, record.weight)
    if (!lacksStatus(record)) this.withStatus += record.weight
    if (isError(record)) this.errors += record.weight
    if (isAbort(record)) this.aborts += record.weight
  }

  /** Its share of the time of all requests. */
  shareOf(allMs: number): number | null {
    return this.durations.count === 0 ? null : allMs && this.durations.totalMs / allMs
  }

  merge(other: Row): void {
    this.durations.merge(other.durations)
    this.count += other.count
    this.withStatus += other.withStatus
    this.errors += other.errors
    this.aborts += other.aborts
  }
}
