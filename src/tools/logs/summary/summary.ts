import { lacksStatus, type RecordEntry, type StallEntry } from '../entry.js'
import { routeOf } from '../routes.js'
import { splitsOf } from '../splits.js'
import type { Tally } from '../tally.js'
import { type CallFigures, type CauseFigures, Costs, round } from './costs.js'
import { Row } from './row.js'
import { Rows } from './rows.js'
import { type StallFigures, Stalls } from './stalls.js'

const SLOWEST = 10

/**
 * Counts and rates are weighted for sampling. Rates are shares from 0 to 1. Durations are to completion.
 * A figure is of the records that have what it needs, and `null` if none has.
 */
export interface Figures {
  count: number
  errorRate: number | null
  abortRate: number
  p50Ms: number | null
  p95Ms: number | null
  p99Ms: number | null
  maxMs: number | null
  totalMs: number | null
}

export interface RouteFigures extends Figures {
  method: string
  route: string
  timeShare: number | null
}

export interface SlowRequest {
  time: string | null
  reqId: string | null
  method: string
  path: string
  route: string
  status: number | null
  outcome: string
  completedMs: number
  splits: Record<string, number>
  cause?: string
  causeDetail?: string
  causeMs?: number
}

/** The document that `report --json` prints. Fields may be added; any other change raises `version`. */
export interface Report {
  version: 1
  linesRead: number
  linesSkipped: number
  linesDropped: number
  records: number
  /** How many of the records lack each. */
  recordsWithout: { status: number; duration: number; time: number }
  from: string | null
  to: string | null
  total: Figures
  routes: RouteFigures[]
  slowest: SlowRequest[]
  causes: CauseFigures[]
  calls: CallFigures[]
  stalls: StallFigures[]
  stallsUnlogged: number
}

/** The histogram has no more digits than these to give. */
const estimate = (ms: number, maxMs: number): number => Math.min(Number(ms.toPrecision(4)), maxMs)
const isoOf = (time: number | undefined): string | null =>
  time !== undefined && Number.isFinite(time) ? new Date(time).toISOString() : null

export function figuresOf({ count, withStatus, durations, errors, aborts }: Row): Figures {
  const { maxMs, totalMs } = durations
  const known = (ms: number): number | null => (count > 0 && durations.count === 0 ? null : ms)
  return {
    count: Math.round(count),
    errorRate: count && (withStatus === 0 ? null : errors / withStatus),
    abortRate: count && aborts / count,
    p50Ms: known(estimate(durations.percentile(50), maxMs)),
    p95Ms: known(estimate(durations.percentile(95), maxMs)),
    p99Ms: known(estimate(durations.percentile(99), maxMs)),
    maxMs: known(maxMs),
    totalMs: known(round(totalMs)),
  }
}

function describe(record: RecordEntry, completedMs: number): SlowRequest {
  const { steps, own } = splitsOf(record.fields)
  return {
    time: isoOf(record.time),
    reqId: record.id ?? null,
    method: record.method || '?',
    path: record.path,
    route: routeOf(record),
    status: record.status ?? null,
    outcome: record.outcome,
    completedMs,
    splits: Object.fromEntries([...steps, ...own].map(({ name, ms }) => [name, ms])),
    cause: record.cause,
    causeDetail: record.causeDetail,
    causeMs: record.causeMs,
  }
}

/** Adds up records and stalls, in bounded memory. */
export class Summary {
  readonly #rows = new Rows()
  /** Slowest first. */
  readonly #slowest: SlowRequest[] = []
  readonly #costs = new Costs()
  readonly #stalls = new Stalls()
  readonly #without = { status: 0, duration: 0, time: 0 }
  #records = 0
  #from = Infinity
  #to = -Infinity

  get hasGuessedRoutes(): boolean {
    return this.#rows.guessed
  }

  /** Whether there were too many causes, calls or culprits to keep the lightest. */
  get hasLostCosts(): boolean {
    return this.#costs.overflowed || this.#stalls.overflowed
  }

  add(entry: RecordEntry | StallEntry): void {
    if (entry.kind === 'stall') this.#stalls.add(entry)
    else this.#addRecord(entry)
  }

  #addRecord(record: RecordEntry): void {
    const { time, completedMs } = record
    this.#records++
    this.#rows.add(record)
    this.#costs.add(record)
    this.#stalls.addVictim(record)
    if (lacksStatus(record)) this.#without.status++
    if (completedMs === undefined) this.#without.duration++
    if (time === undefined) this.#without.time++
    if (time !== undefined && time < this.#from) this.#from = time
    if (time !== undefined && time > this.#to) this.#to = time
    if (completedMs !== undefined && completedMs > (this.#slowest[SLOWEST - 1]?.completedMs ?? -1)) {
      this.#slowest.splice(
        this.#slowest.findLastIndex(slower => slower.completedMs >= completedMs) + 1,
        0,
        describe(record, completedMs),
      )
      if (this.#slowest.length > SLOWEST) this.#slowest.pop()
    }
  }

  /** The route that a record is counted under by now. The first call after an `add` ranks all the rows. */
  routeOf(record: RecordEntry): string {
    return this.#rows.routeOf(record)
  }

  /** All routes as one. */
  total(): Row {
    const total = new Row('*', '*')
    for (const row of this.#rows.all()) total.merge(row)
    return total
  }

  report(tally: Tally): Report {
    const total = this.total()
    const { totalMs } = total.durations
    const routes = this.#rows.all().map(row => ({
      method: row.method,
      route: row.route,
      ...figuresOf(row),
      timeShare: row.durations.count === 0 ? null : totalMs && row.durations.totalMs / totalMs,
    }))
    return {
      version: 1,
      linesRead: tally.lines,
      linesSkipped: tally.skipped,
      linesDropped: tally.dropped,
      records: this.#records,
      recordsWithout: { ...this.#without },
      from: isoOf(this.#from),
      to: isoOf(this.#to),
      total: figuresOf(total),
      routes: routes.sort((a, b) => (b.totalMs ?? 0) - (a.totalMs ?? 0) || b.count - a.count),
      slowest: [...this.#slowest],
      causes: this.#costs.causes(),
      calls: this.#costs.calls(),
      stalls: this.#stalls.figures(),
      stallsUnlogged: this.#stalls.unlogged,
    }
  }
}
