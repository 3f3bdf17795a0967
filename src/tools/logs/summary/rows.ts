import { copyString } from '../../../record/copy.js'
import { limitHistories } from '../changes/history.js'
import { latencyOf, type RecordEntry } from '../entry.js'
import { hashOf } from '../hash.js'
import { routeOf } from '../routes.js'
import { bounded } from './costs.js'
import { Patterns } from './patterns.js'
import { RouteRow } from './route-row.js'
import { Row } from './row.js'
import { TopK } from './top-k.js'

export { Row }

export const OTHER = '(other)'
export const MAX_ROWS = 1000
const SEEN = 2 ** 14
const RECORDS_BETWEEN_LIMITS = 8192
/** A path with this share of all time is shown apart from its pattern. */
const HEAVY_SHARE = 0.2
/** So is one with this share of its pattern's requests. Beside names at the top, such as `/*`, real routes are likelier. */
const BUSY = { share: 0.2, shareAtTop: 0.05, count: 20 }

/** Requests count too, as a log in whole milliseconds gives a quick route no time at all. */
const weightOf = (row: RouteRow): number => row.durations.totalMs + row.count
// For GET, the route itself is the key, which saves building a string for most records.
const keyOf = (method: string, route: string): string =>
  method === 'GET' && route.startsWith('/') ? route : ` ${method} ${route}`

function merged(method: string, route: string, rows: RouteRow[]): RouteRow {
  const all = new RouteRow(method, route)
  for (const row of rows) all.absorb(row)
  return all
}

interface MergedRows {
  method: string
  route: string
  members: RouteRow[]
}

interface RankedRows {
  rows: RouteRow[]
  /** For each row that is kept, by its key: the route that it is shown under. */
  routes: Map<string, string>
}

/**
 * A bounded number of rows, whatever the log holds. Each route or guessed path has its own while it is among the
 * heaviest. The rest go to their pattern's row, and the lightest of those to `(other)`.
 * Which paths are shown apart from their pattern is decided when the rows are read.
 */
export class Rows {
  readonly #patterns = new Patterns(MAX_ROWS)
  readonly #exact = new TopK<RouteRow>(2 * MAX_ROWS, weightOf, row => this.#evict(row))
  readonly #folded = new TopK<RouteRow>(2 * MAX_ROWS, weightOf, row => this.#other.merge(row))
  readonly #other = new RouteRow('*', OTHER)
  /** Hashes of recent paths that got no row of their own. A path gets one when it comes again. */
  readonly #seen = new Int32Array(SEEN)
  #totalMs = 0
  #records = 0
  #table: RankedRows | undefined
  /** Whether any route was guessed from a raw path. */
  guessed = false

  add(record: RecordEntry): void {
    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const isGuess = record.foreign && record.route === undefined && route.startsWith('/')
    const ms = latencyOf(record) ?? 0
    const row = this.#exact.get(keyOf(method, route)) ?? this.#rowForNew(method, route, isGuess, ms)
    row.isGuess &&= isGuess
    row.add(record)
    this.#totalMs += ms * record.weight
    this.guessed ||= isGuess
    this.#table = undefined
    if (++this.#records % RECORDS_BETWEEN_LIMITS === 0) {
      limitHistories([...this.#exact.unsorted(), ...this.#folded.unsorted()].map(each => each.history))
    }
  }

  all(): RouteRow[] {
    this.#table ??= this.#tabulate()
    return this.#table.rows
  }

  /** The route that a record which was added is now shown under. */
  routeOf(record: RecordEntry): string {
    this.#table ??= this.#tabulate()
    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const { routes } = this.#table
    return routes.get(keyOf(method, route)) ?? routes.get(keyOf(method, this.#patterns.of(method, route))) ?? OTHER
  }

  #patternOf({ isGuess, method, route }: RouteRow): string {
    return isGuess ? this.#patterns.of(method, route) : route
  }

  #rowForNew(method: string, route: string, isGuess: boolean, ms: number): RouteRow {
    const pattern = isGuess && this.#exact.overflowed ? this.#patterns.known(method, route) : undefined
    // Among thousands of names most come only once. Making rows for them took a third of a report's time.
    if (pattern?.includes('*') && !pattern.startsWith('/*') && ms < this.#totalMs / MAX_ROWS) {
      const hash = hashOf(route)
      const isRepeat = this.#seen[hash & (SEEN - 1)] === hash
      this.#seen[hash & (SEEN - 1)] = hash
      if (!isRepeat) return this.#foldedRow(method, pattern, true)
    }
    const row = new RouteRow(method, copyString(route), isGuess)
    if (isGuess) this.#patterns.learn(method, row.route)
    return this.#exact.at(keyOf(method, row.route), () => row)
  }

  #foldedRow(method: string, pattern: string, isGuess: boolean): RouteRow {
    return this.#folded.at(keyOf(method, pattern), () => new RouteRow(method, pattern, isGuess))
  }

  #evict(row: RouteRow): void {
    const pattern = this.#patternOf(row)
    // A route that is its own pattern moves over whole, which saves copying it.
    const folded =
      pattern === row.route
        ? this.#folded.at(keyOf(row.method, pattern), () => row)
        : this.#foldedRow(row.method, pattern, row.isGuess)
    if (folded !== row) folded.absorb(row)
  }

  /** The rows that are shown as one, by the key of that one. */
  #group(): Map<string, MergedRows> {
    const exact = this.#exact.values()
    const folded = this.#folded.values()
    const groups = new Map<string, MergedRows>()
    const put = (row: RouteRow, route: string): void => {
      const key = keyOf(row.method, route)
      if (!groups.get(key)?.members.push(row)) groups.set(key, { method: row.method, route, members: [row] })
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
      const standsOut = share === 1 || isBusy || row.durations.totalMs > HEAVY_SHARE * this.#totalMs
      put(row, standsOut ? row.route : pattern)
    }
    return groups
  }

  #tabulate(): RankedRows {
    const groups = [...this.#group()].map(([key, { method, route, members }]) => {
      const only = members.length === 1 && members[0]?.route === route ? members[0] : undefined
      return { key, members, row: only ?? merged(method, route, members) }
    })
    groups.sort((a, b) => weightOf(b.row) - weightOf(a.row))
    const routes = new Map<string, string>()
    for (const [rank, { key, members, row }] of groups.entries()) {
      const route = rank < MAX_ROWS ? row.route : OTHER
      routes.set(key, route)
      for (const member of members) routes.set(keyOf(member.method, member.route), route)
    }
    const rows = groups.map(group => group.row)
    const other = new RouteRow('*', OTHER)
    for (const row of [this.#other, ...rows.splice(MAX_ROWS)]) other.merge(row)
    return { rows: other.count > 0 ? [...rows, other] : rows, routes }
  }
}
