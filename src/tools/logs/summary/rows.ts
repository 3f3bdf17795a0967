import { isError, lacksStatus, type RequestRecord } from '../entry.js'
import { detach } from '../parse/values.js'
import { routeOf } from '../routes.js'
import { bounded } from './costs.js'
import { Durations } from './durations.js'
import { Heaviest } from './heaviest.js'
import { Patterns } from './patterns.js'

export const OTHER = '(other)'
export const MOST_ROWS = 1000
/** A path with this share of all time is shown apart from its pattern. */
const HEAVY_SHARE = 0.2
/** So is one with this share of its pattern's requests. Beside names at the top, such as `/*`, real routes are likelier. */
const BUSY = { share: 0.2, shareAtTop: 0.05, count: 20 }

/** The requests of one method and route. */
export class Row {
  readonly durations = new Durations()
  count = 0
  /** The requests of which it is known whether they were errors. */
  judged = 0
  errors = 0
  aborts = 0
  /** Its route is a guess from raw paths, so it may belong to a pattern. */
  isGuess = false
  readonly method: string
  readonly route: string

  constructor(method: string, route: string) {
    this.method = method
    this.route = route
  }

  add(record: RequestRecord): void {
    this.count += record.weight
    if (record.completedMs !== undefined) this.durations.add(record.completedMs, record.weight)
    if (!lacksStatus(record)) this.judged += record.weight
    if (isError(record)) this.errors += record.weight
    if (record.outcome === 'aborted') this.aborts += record.weight
  }

  merge(other: Row): void {
    this.durations.merge(other.durations)
    this.count += other.count
    this.judged += other.judged
    this.errors += other.errors
    this.aborts += other.aborts
  }
}

/** Requests count too, as a log in whole milliseconds gives a quick route no time at all. */
const weightOf = (row: Row): number => row.durations.totalMs + row.count
const keyOf = (method: string, route: string): string => `${method} ${route}`

function merged(method: string, route: string, rows: Row[]): Row {
  const all = new Row(method, route)
  for (const row of rows) all.merge(row)
  return all
}

interface Table {
  rows: Row[]
  /** For each row that is kept, by its key: the route that it is shown under. */
  routes: Map<string, string>
}

/**
 * A bounded number of rows, whatever the log holds. Each route or guessed path has its own while it is among the
 * heaviest. The rest go to their pattern's row, and the lightest of those to `(other)`.
 * What is shown apart is decided only when asked.
 */
export class Rows {
  readonly #patterns = new Patterns(MOST_ROWS)
  readonly #exact = new Heaviest<Row>(2 * MOST_ROWS, weightOf, row => this.#letGo(row))
  readonly #folded = new Heaviest<Row>(2 * MOST_ROWS, weightOf, row => this.#other.merge(row))
  readonly #other = new Row('*', OTHER)
  #table: Table | undefined
  /** Whether any route was guessed from a raw path. */
  guessed = false

  add(record: RequestRecord): void {
    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const isGuess = record.foreign && record.route === undefined && route.startsWith('/')
    const row = this.#exact.at(keyOf(method, route), () => new Row(method, detach(route)))
    if (isGuess && row.count === 0) this.#patterns.learn(method, row.route)
    row.isGuess = isGuess && (row.isGuess || row.count === 0)
    row.add(record)
    this.guessed ||= isGuess
    this.#table = undefined
  }

  all(): Row[] {
    this.#table ??= this.#tabulate()
    return this.#table.rows
  }

  /** The route that a record which was added is now shown under. */
  routeOf(record: RequestRecord): string {
    this.#table ??= this.#tabulate()
    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const { routes } = this.#table
    return routes.get(keyOf(method, route)) ?? routes.get(keyOf(method, this.#patterns.of(method, route))) ?? OTHER
  }

  #patternOf({ isGuess, method, route }: Row): string {
    return isGuess ? this.#patterns.of(method, route) : route
  }

  #letGo(row: Row): void {
    const { method } = row
    const pattern = this.#patternOf(row)
    const folded = this.#folded.at(keyOf(method, pattern), () => new Row(method, pattern))
    folded.isGuess = row.isGuess
    folded.merge(row)
  }

  /** The rows that are shown as one, by the key of that one. */
  #group(): Map<string, Row[]> {
    const exact = this.#exact.values()
    const folded = this.#folded.values()
    const totalMs = [...exact, ...folded, this.#other].reduce((sum, row) => sum + row.durations.totalMs, 0)
    const groups = new Map<string, Row[]>()
    const put = (row: Row, route: string): void => {
      const key = keyOf(row.method, route)
      if (!groups.get(key)?.push(row)) groups.set(key, [row])
    }
    const counts = new Map<string, number>()
    for (const row of [...exact, ...folded]) {
      const key = keyOf(row.method, this.#patternOf(row))
      counts.set(key, (counts.get(key) ?? 0) + row.count)
    }

    for (const row of folded) put(row, this.#patternOf(row))
    for (const row of exact) {
      const pattern = this.#patternOf(row)
      const share = row.count / (counts.get(keyOf(row.method, pattern)) ?? row.count)
      const isBusy = row.count >= BUSY.count && share >= (pattern.startsWith('/*') ? BUSY.shareAtTop : BUSY.share)
      const standsOut = share === 1 || isBusy || row.durations.totalMs > HEAVY_SHARE * totalMs
      put(row, standsOut ? row.route : pattern)
    }
    return groups
  }

  #tabulate(): Table {
    const groups = [...this.#group()].map(([key, members]) => {
      const method = members[0]?.method ?? ''
      const route = key.slice(method.length + 1)
      const only = members.length === 1 && members[0]?.route === route ? members[0] : undefined
      return { key, members, row: only ?? merged(method, route, members) }
    })
    groups.sort((a, b) => weightOf(b.row) - weightOf(a.row))
    const routes = new Map<string, string>()
    for (const [rank, { key, members, row }] of groups.entries()) {
      const route = rank < MOST_ROWS ? row.route : OTHER
      routes.set(key, route)
      for (const member of members) routes.set(keyOf(member.method, member.route), route)
    }
    const rows = groups.map(group => group.row)
    const other = merged('*', OTHER, [this.#other, ...rows.splice(MOST_ROWS)])
    return { rows: other.count > 0 ? [...rows, other] : rows, routes }
  }
}
