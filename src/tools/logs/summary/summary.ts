import type { RequestRecord } from '../entry.js'
import { routeOf } from '../routes.js'
import { splitsOf } from '../splits.js'
import type { Tally } from '../tally.js'
import { Row, Rows } from './rows.js'

const SLOWEST = 10

/** Counts and rates are weighted for sampling. Rates are shares from 0 to 1. Durations are to completion. */
export interface Figures {
  count: number
  errorRate: number
  abortRate: number
  p50Ms: number
  p95Ms: number
  p99Ms: number
  maxMs: number
  totalMs: number
}

export interface RouteFigures extends Figures {
  method: string
  route: string
  timeShare: number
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
}

/** The document that `report --json` prints. Fields may be added; any other change raises `version`. */
export interface Report {
  version: 1
  linesRead: number
  linesSkipped: number
  linesDropped: number
  records: number
  from: string | null
  to: string | null
  total: Figures
  routes: RouteFigures[]
  slowest: SlowRequest[]
}

const round = (value: number): number => Math.round(value * 1e6) / 1e6
/** The histogram has no more digits than these to give. */
const estimate = (ms: number, maxMs: number): number => Math.min(Number(ms.toPrecision(4)), maxMs)
const isoOf = (time: number | undefined): string | null =>
  time !== undefined && Number.isFinite(time) ? new Date(time).toISOString() : null

function figuresOf({ durations, errors, aborts }: Row): Figures {
  const { count, maxMs, totalMs } = durations
  return {
    count: Math.round(count),
    errorRate: count && errors / count,
    abortRate: count && aborts / count,
    p50Ms: estimate(durations.percentile(50), maxMs),
    p95Ms: estimate(durations.percentile(95), maxMs),
    p99Ms: estimate(durations.percentile(99), maxMs),
    maxMs,
    totalMs: round(totalMs),
  }
}

function describe(record: RequestRecord): SlowRequest {
  const { steps, own } = splitsOf(record.fields)
  return {
    time: isoOf(record.time),
    reqId: record.id ?? null,
    method: record.method || '?',
    path: record.path,
    route: routeOf(record),
    status: record.status ?? null,
    outcome: record.outcome,
    completedMs: record.completedMs,
    splits: Object.fromEntries([...steps, ...own].map(({ name, ms }) => [name, ms])),
  }
}

/** Adds up records, in bounded memory. */
export class Summary {
  readonly #rows = new Rows()
  /** Slowest first. */
  readonly #slowest: RequestRecord[] = []
  #records = 0
  #from = Infinity
  #to = -Infinity

  get hasGuessedRoutes(): boolean {
    return this.#rows.guessed
  }

  add(record: RequestRecord): void {
    const { time, completedMs } = record
    this.#records++
    this.#rows.add(record)
    if (time !== undefined && time < this.#from) this.#from = time
    if (time !== undefined && time > this.#to) this.#to = time
    if (completedMs > (this.#slowest[SLOWEST - 1]?.completedMs ?? -1)) {
      this.#slowest.splice(this.#slowest.findLastIndex(slower => slower.completedMs >= completedMs) + 1, 0, record)
      if (this.#slowest.length > SLOWEST) this.#slowest.pop()
    }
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
      timeShare: totalMs && row.durations.totalMs / totalMs,
    }))
    return {
      version: 1,
      linesRead: tally.lines,
      linesSkipped: tally.skipped,
      linesDropped: tally.dropped,
      records: this.#records,
      from: isoOf(this.#from),
      to: isoOf(this.#to),
      total: figuresOf(total),
      routes: routes.sort((a, b) => b.totalMs - a.totalMs || b.count - a.count),
      slowest: this.#slowest.map(describe),
    }
  }
}
