import { culpritOf, processOf, type RecordEntry, type StallEntry } from '../entry.js'
import { bounded, MAX_COSTS } from './costs.js'
import { round } from './figures.js'
import { TopK } from './top-k.js'

const MAX_RECENT = 1000
/** How far two lines about one stall may disagree on when it began. Some logs have only whole seconds. */
const TOLERANCE_MS = 2000

/** The stalls of one piece of code, on one route. */
export interface StallFigures {
  /** The function, file and line. */
  where: string | null
  method: string | null
  route: string | null
  count: number
  /** How many of them were never seen to end. They count for as long as they were seen to last. */
  ongoing: number
  totalMs: number
  maxMs: number
  /** Other requests that were `blocked` by them, or were read just after one. */
  heldUp: number
  /** The request that caused the longest. */
  reqId: string | null
}

const orNull = (text: string | undefined): string | null => (text === undefined ? null : bounded(text))
const beganAt = ({ time, stallMs }: Pick<StallEntry, 'time' | 'stallMs'>): number => (time ?? Number.NaN) - stallMs

/** Sets a key, and forgets the one that was set longest ago if there are too many. */
function remember<T>(map: Map<string, T>, key: string, value: T): void {
  map.delete(key)
  if (map.set(key, value).size > MAX_RECENT) map.delete(map.keys().next().value ?? '')
}

interface Counted extends Pick<StallEntry, 'time' | 'stallMs' | 'ongoing'> {
  row: StallFigures
}

/** Stalls of the event loop by the time that they cost. A stall's line and its victims' may come in any order. */
export class Stalls {
  /** Stalls that the service's rate limit left out of the log. */
  unlogged = 0
  readonly #rows = new TopK<StallFigures>(MAX_COSTS, row => row.totalMs)
  /** For each process. */
  readonly #latest = new Map<string, Counted>()
  /** By process and length: a stall's row or, until its line comes, the requests that were read just after it. */
  readonly #byLength = new Map<string, StallFigures | number>()

  get overflowed(): boolean {
    return this.#rows.overflowed
  }

  add(stall: StallEntry): void {
    const { time, stallMs, ongoing } = stall
    const process = bounded(processOf(stall))
    this.unlogged += stall.unlogged
    const latest = this.#latest.get(process)
    // Without times the comparison is false, and neighbouring lines are taken for one stall.
    if (latest && (ongoing || latest.ongoing) && !(Math.abs(beganAt(latest) - beganAt(stall)) > TOLERANCE_MS)) {
      if (!latest.ongoing || (ongoing && stallMs <= latest.stallMs)) return
      this.#count(latest, -1)
    }

    const row = this.#rowOf(culpritOf(stall))
    Object.assign(row, { where: orNull(stall.where), method: orNull(stall.method), route: orNull(stall.route) })
    if (stallMs >= row.maxMs) Object.assign(row, { maxMs: stallMs, reqId: orNull(stall.id) })
    const counted = { time, stallMs, ongoing, row }
    this.#count(counted, 1)
    remember(this.#latest, process, counted)

    const key = `${process} ${Math.round(stallMs)}`
    const early = this.#byLength.get(key)
    if (typeof early === 'number') row.heldUp += early
    remember(this.#byLength, key, row)
  }

  /** Charges a request that was held up to the stall that did it. */
  addVictim(record: RecordEntry): void {
    if (record.cause === 'blocked') {
      this.#rowOf(record.causeDetail ?? '').heldUp += record.weight
    } else if (record.stallBeforeMs !== undefined) {
      const key = `${bounded(processOf(record))} ${Math.round(record.stallBeforeMs)}`
      const known = this.#byLength.get(key) ?? 0
      if (typeof known === 'number') remember(this.#byLength, key, known + record.weight)
      else known.heldUp += record.weight
    }
  }

  figures(): StallFigures[] {
    return this.#rows
      .values()
      .filter(row => row.count > 0)
      .map(row => ({ ...row, totalMs: round(row.totalMs), heldUp: Math.round(row.heldUp) }))
  }

  #count({ row, stallMs, ongoing }: Counted, times: 1 | -1): void {
    row.count += times
    row.totalMs += times * stallMs
    if (ongoing) row.ongoing += times
  }

  #rowOf(culprit: string): StallFigures {
    return this.#rows.at(bounded(culprit), () => ({
      ...{ where: null, method: null, route: null },
      ...{ count: 0, ongoing: 0, totalMs: 0, maxMs: 0, heldUp: 0, reqId: null },
    }))
  }
}
