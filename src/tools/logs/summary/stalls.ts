import { processOf, type RecordEntry, type StallEntry } from '../entry.js'
import { RecentMap } from '../recent-map.js'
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

/**
 * The keys that join a stall to the requests that it blocked, the most exact first: the request that stalled the loop,
 * and the line. A stall outside any request, in a log of an older release, has neither.
 */
function culpritKeys(process: string, id: string | undefined, where: string | undefined): string[] {
  const keys = id === undefined || where === undefined ? [] : [`${process} by ${id} in ${where}`]
  if (id !== undefined) keys.push(`${process} by ${id}`)
  if (where !== undefined) keys.push(`${process} in ${where}`)
  return (keys.length > 0 ? keys : [process]).map(bounded)
}

const lengthKey = (process: string, ms: number): string => `${process} for ${Math.round(ms)}`

interface CountedStall extends Pick<StallEntry, 'time' | 'stallMs' | 'ongoing'> {
  row: StallFigures
}

/** Stalls of the event loop by the time that they cost. A stall's line and its victims' may come in any order. */
export class Stalls {
  /** Stalls that the service's rate limit left out of the log. */
  unlogged = 0
  readonly #rows = new TopK<StallFigures>(MAX_COSTS, row => row.totalMs)
  /** For each process. */
  readonly #latest = new RecentMap<CountedStall>(MAX_RECENT)
  /** The rows of the latest stalls, under each key that a request may know its stall by. */
  readonly #recent = new RecentMap<StallFigures>(5 * MAX_RECENT)
  /** Requests whose stall has not been read yet, under the same keys. */
  readonly #unmatched = new RecentMap<number>(MAX_RECENT)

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

    const row = this.#rowOf(`${stall.method} ${stall.route} ${stall.where}`)
    Object.assign(row, { where: orNull(stall.where), method: orNull(stall.method), route: orNull(stall.route) })
    if (stallMs >= row.maxMs) Object.assign(row, { maxMs: stallMs, reqId: orNull(stall.id) })
    const counted = { time, stallMs, ongoing, row }
    this.#count(counted, 1)
    this.#latest.set(process, counted)

    const keys = [...culpritKeys(process, stall.id, stall.where), lengthKey(process, stallMs)]
    if (stall.id === undefined) keys.push(process)
    for (const key of keys) {
      row.heldUp += this.#unmatched.get(key) ?? 0
      this.#unmatched.delete(key)
      this.#recent.set(key, row)
    }
  }

  /** If the request was held up by a stall, counts it there. */
  addVictim(record: RecordEntry): void {
    const { cause, blockedBy, where, stallBeforeMs, weight } = record
    if (cause !== 'blocked' && stallBeforeMs === undefined) return
    const process = bounded(processOf(record))
    const keys = cause === 'blocked' ? culpritKeys(process, blockedBy, where) : [lengthKey(process, stallBeforeMs ?? 0)]
    const row = keys.map(key => this.#recent.get(key)).find(found => found !== undefined)
    const loosest = keys.at(-1) as string
    if (row) row.heldUp += weight
    else this.#unmatched.set(loosest, (this.#unmatched.get(loosest) ?? 0) + weight)
  }

  figures(): StallFigures[] {
    return this.#rows
      .values()
      .filter(row => row.count > 0)
      .map(row => ({ ...row, totalMs: round(row.totalMs), heldUp: Math.round(row.heldUp) }))
  }

  #count({ row, stallMs, ongoing }: CountedStall, times: 1 | -1): void {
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
