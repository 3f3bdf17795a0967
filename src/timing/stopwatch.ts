import { performance } from 'node:perf_hooks'
import { FIRST_STEP_SEGMENT, Segment, type Step } from '../chain/plan.js'
import { PHASES } from '../chain/registry.js'

/** Milliseconds, to the microsecond. */
export const toMicrosecond = (ms: number): number => Math.round(ms * 1000) / 1000

/** Not a whole number, so that V8 makes the array one of doubles from the start, and need not convert each copy. */
const NOT_ENTERED = -0.5
const SEGMENT_NAMES = Object.keys(Segment)
const BUILT_IN = new RegExp(`^(${SEGMENT_NAMES.join('|')}|total)$|\\.(${PHASES.join('|')})$`)
/** Past these limits names are cut, or added up as `other`, so that names made from data cannot swell a record. */
const MOST_NAMES = 32
const LONGEST_NAME = 64

interface OwnSplit {
  /** The ends of its finished calls, less the starts of all of them. */
  balance: number
  running: number
}

/** One request's clock. Every moment belongs to exactly one segment, so the segments add up to the whole. */
export class Stopwatch {
  readonly start: number
  /** Milliseconds by segment. */
  readonly spent: number[]
  private current: number = Segment.hooks
  private mark: number
  private own: Map<string, OwnSplit> | undefined = undefined

  static blank(segments: number): number[] {
    return Array.from({ length: segments }, (_, segment) => (segment === Segment.hooks ? 0 : NOT_ENTERED))
  }

  constructor(start: number, blank: number[]) {
    this.start = start
    this.mark = start
    this.spent = blank.slice()
  }

  enter(segment: number): void {
    if (segment === this.current) return
    this.lap()
    this.current = segment
    if (this.spent[segment] === NOT_ENTERED) this.spent[segment] = 0
  }

  /** Books the time up to now, and returns the total. */
  lap(): number {
    const now = performance.now()
    ;(this.spent[this.current] as number) += now - this.mark
    this.mark = now
    return now - this.start
  }

  /** The total at the last lap. */
  get elapsed(): number {
    return this.mark - this.start
  }

  /** Starts one of the application's own splits, and returns the function that stops it. */
  begin(name: string): () => void {
    this.own ??= new Map()
    const label = name.slice(0, LONGEST_NAME).toWellFormed()
    const wanted = BUILT_IN.test(label) || /^\d*$/.test(label) ? `${label}_` : label
    const key = this.own.size < MOST_NAMES || this.own.has(wanted) ? wanted : 'other'
    const split = this.own.get(key) ?? { balance: 0, running: 0 }
    this.own.set(key, split)
    split.balance -= performance.now() - this.start
    split.running++
    return () => {
      split.balance += performance.now() - this.start
      split.running--
    }
  }

  /** As of the last lap: the built-in splits in order of time, then the application's. */
  splits(steps: Step[]): Record<string, number> {
    const timed = steps.filter(step => step.segment >= FIRST_STEP_SEGMENT)
    const phase = (at: number, list: Step[]): [string, number][] =>
      list.map(step => [`${step.name}.${PHASES[at]}`, step.segment + at])
    const fixed = (...names: (keyof typeof Segment)[]): [string, number][] => names.map(name => [name, Segment[name]])
    const reversed = timed.toReversed()
    const order = [
      ...fixed('hooks'),
      ...phase(0, timed),
      ...fixed('body', 'handler'),
      ...phase(1, reversed),
      ...fixed('render', 'write'),
      ...phase(2, reversed),
    ]
    const splits = new Map<string, number>()
    let total = 0
    for (const [name, segment] of order) {
      const ms = this.spent[segment] ?? NOT_ENTERED
      if (ms < 0) continue
      // Rounding the running total keeps the sum exact.
      const share = toMicrosecond(total + ms) - toMicrosecond(total)
      total += ms
      splits.set(name, toMicrosecond((splits.get(name) ?? 0) + share))
    }
    // A call that is still running counts so far: it is usually why the client left.
    for (const [name, { balance, running }] of this.own ?? []) {
      splits.set(name, Math.max(0, toMicrosecond(balance + running * this.elapsed)))
    }
    return Object.fromEntries(splits)
  }
}
