import type { Change } from '../changes/change.js'
import { findChanges } from '../changes/find-changes.js'
import { lacksStatus, latencyOf, type RecordEntry, type StallEntry } from '../entry.js'
import { routeOf, UNMATCHED } from '../routes.js'
import { splitsOf } from '../splits.js'
import type { Tally } from '../tally.js'
import { type CallFigures, type CauseFigures, Costs } from './costs.js'
import { type Deploy, Deploys } from './deploys.js'
import { type ErrorGroup, ErrorGroups } from './errors.js'
import { type Figures, figuresOf, isoOf } from './figures.js'
import { FieldGroups, type GroupFigures } from './groups.js'
import { Row } from './row.js'
import { Rows } from './rows.js'
import { type StallFigures, Stalls } from './stalls.js'
import { type StreamFigures, Streams } from './streams.js'
import { type Period, TimeRange } from './time-range.js'

export { type Figures, figuresOf }

const SLOWEST = 10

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
  where?: string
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
  /** How many are dated far from all the others. They count, but do not stretch `from` and `to`. */
  recordsStray: number
  from: string | null
  to: string | null
  total: Figures
  routes: RouteFigures[]
  slowest: SlowRequest[]
  causes: CauseFigures[]
  calls: CallFigures[]
  stalls: StallFigures[]
  stallsUnlogged: number
  /** Oldest first. */
  changes: Change[]
  deploys: Deploy[]
  errors: ErrorGroup[]
  /** They are in the counts of `routes` and `total` too, but not in the durations. */
  streams: StreamFigures[]
  /** Only with `--by`: the field's name, and the figures for each of its values. */
  by?: string
  groups?: GroupFigures[]
}

export interface SummaryOptions {
  /** Also gives the figures for each value of this field. */
  by?: string | undefined
  /** `false` leaves `changes` empty. Set it when the records are a sample, whose weights would look like events. */
  findsChanges?: boolean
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
    where: record.where,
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
  readonly #errors = new ErrorGroups()
  readonly #streams = new Streams()
  readonly #deploys = new Deploys()
  readonly #timeRange = new TimeRange()
  readonly #groups: FieldGroups | undefined
  readonly #findsChanges: boolean
  #records = 0

  constructor({ by, findsChanges = true }: SummaryOptions = {}) {
    this.#findsChanges = findsChanges
    this.#groups = by === undefined ? undefined : new FieldGroups(by)
  }

  /** The time that the records cover. A time outside it is a stray. */
  period(): Period {
    return this.#timeRange.period()
  }

  get hasGuessedRoutes(): boolean {
    return this.#rows.guessed
  }

  /** Whether there were too many causes, calls, errors or culprits to keep the lightest. */
  get hasLostCosts(): boolean {
    return this.#costs.overflowed || this.#stalls.overflowed || this.#errors.overflowed
  }

  /** Whether the field of `by` had too many values to keep the lightest. */
  get hasLostGroups(): boolean {
    return this.#groups?.overflowed ?? false
  }

  add(entry: RecordEntry | StallEntry): void {
    if (entry.kind === 'stall') this.#stalls.add(entry)
    else this.#addRecord(entry)
  }

  #addRecord(record: RecordEntry): void {
    const { time } = record
    const completedMs = latencyOf(record)
    this.#records++
    this.#rows.add(record)
    this.#costs.add(record)
    this.#stalls.addVictim(record)
    this.#groups?.add(record)
    if (record.stream) this.#streams.add(record)
    if (record.failure) this.#errors.add(record, record.failure)
    if (lacksStatus(record)) this.#without.status++
    if (record.completedMs === undefined) this.#without.duration++
    if (time === undefined) {
      this.#without.time++
    } else {
      this.#timeRange.add(time)
      this.#deploys.add(record, time)
    }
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

  #changes(period: Period, deploys: Deploy[]): Change[] {
    return (
      this.#rows
        .all()
        // Requests that matched no route have nothing in common, so a change among them means nothing.
        .filter(({ route }) => route !== UNMATCHED)
        .flatMap(({ method, route, history }) =>
          findChanges(history.buckets, period, deploys).map(change => ({ method, route, ...change })),
        )
        .sort((a, b) => Date.parse(a.time) - Date.parse(b.time))
    )
  }

  report(tally: Tally): Report {
    const total = this.total()
    const { totalMs } = total.durations
    const routes = this.#rows.all().map(row => ({
      method: row.method,
      route: row.route,
      ...figuresOf(row),
      timeShare: row.shareOf(totalMs),
    }))
    const period = this.period()
    const deploys = this.#deploys.list(period)
    return {
      version: 1,
      linesRead: tally.lines,
      linesSkipped: tally.skipped,
      linesDropped: tally.dropped,
      records: this.#records,
      recordsWithout: { ...this.#without },
      recordsStray: period.strays,
      from: isoOf(period.from),
      to: isoOf(period.to),
      total: figuresOf(total),
      routes: routes.sort((a, b) => (b.totalMs ?? 0) - (a.totalMs ?? 0) || b.count - a.count),
      slowest: [...this.#slowest],
      causes: this.#costs.causes(),
      calls: this.#costs.calls(),
      stalls: this.#stalls.figures(),
      stallsUnlogged: this.#stalls.unlogged,
      changes: this.#findsChanges ? this.#changes(period, deploys) : [],
      deploys,
      errors: this.#errors.list(period),
      streams: this.#streams.list(),
      ...(this.#groups && { by: this.#groups.name, groups: this.#groups.list(totalMs) }),
    }
  }
}
