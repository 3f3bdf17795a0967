import { isError, lacksStatus, type RequestRecord } from '../entry.js'
import { routeOf } from '../routes.js'
import { Durations } from './durations.js'

export const OTHER = '(other)'
export const MOST_ROWS = 1000
/** Past this many guessed routes that differ in one segment, that segment is taken for a parameter. */
const MOST_SIBLINGS = 100

/** The requests of one method and route. */
export class Row {
  readonly durations = new Durations()
  count = 0
  /** The requests of which it is known whether they were errors. */
  judged = 0
  errors = 0
  aborts = 0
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

/** The route with each of its segments in turn as `*`. */
function shapesOf(route: string): string[] {
  const segments = route.split('/')
  return segments.flatMap((segment, index) =>
    index === 0 || segment === '*' ? [] : segments.with(index, '*').join('/'),
  )
}

/** A bounded number of rows, whatever the log holds. */
export class Rows {
  // By method, then by route: joining the two into a key would cost a new string for each record.
  readonly #methods = new Map<string, Map<string, Row>>()
  /** Guessed rows, by their method and each of their shapes. */
  readonly #siblings = new Map<string, Set<Row>>()
  readonly #folded = new Set<string>()
  readonly #other = new Row('*', OTHER)
  #size = 0
  /** Whether any route was guessed from a raw path. */
  guessed = false

  add(record: RequestRecord): void {
    const method = record.method || '?'
    const route = routeOf(record)
    const isGuess = record.foreign && record.route === undefined && route.startsWith('/')
    this.#rowFor(method, route, isGuess).add(record)
  }

  all(): Row[] {
    const rows = [...this.#methods.values()].flatMap(routes => [...routes.values()])
    return this.#other.count > 0 ? [...rows, this.#other] : rows
  }

  #rowFor(method: string, route: string, isGuess: boolean): Row {
    const known = this.#methods.get(method)?.get(route)
    if (known) return known
    const shapes = isGuess ? shapesOf(route) : []
    this.guessed ||= isGuess
    // The last segments first: they are likelier to be parameters.
    const wider = shapes.findLast(shape => this.#isParameter(method, shape))
    if (wider !== undefined) return this.#fold(method, wider)
    if (this.#size >= MOST_ROWS) return this.#other

    const row = new Row(method, route)
    this.#methods.set(method, (this.#methods.get(method) ?? new Map<string, Row>()).set(route, row))
    this.#size++
    for (const key of shapes.map(shape => `${method} ${shape}`)) {
      this.#siblings.set(key, (this.#siblings.get(key) ?? new Set<Row>()).add(row))
    }
    return row
  }

  #isParameter(method: string, shape: string): boolean {
    const key = `${method} ${shape}`
    return this.#folded.has(key) || (this.#siblings.get(key)?.size ?? 0) >= MOST_SIBLINGS
  }

  /** The row for a shape, with the rows that it replaces merged in. */
  #fold(method: string, shape: string): Row {
    const key = `${method} ${shape}`
    const siblings = [...(this.#siblings.get(key) ?? [])]
    if (this.#folded.size < MOST_ROWS) this.#folded.add(key)
    for (const sibling of siblings) this.#remove(sibling)
    const row = this.#rowFor(method, shape, true)
    for (const sibling of siblings) row.merge(sibling)
    return row
  }

  #remove(row: Row): void {
    this.#methods.get(row.method)?.delete(row.route)
    this.#size--
    for (const key of shapesOf(row.route).map(shape => `${row.method} ${shape}`)) {
      const siblings = this.#siblings.get(key)
      siblings?.delete(row)
      if (siblings?.size === 0) this.#siblings.delete(key)
    }
  }
}
