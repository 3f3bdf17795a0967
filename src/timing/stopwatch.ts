import { performance } from 'node:perf_hooks'
import type { Trace } from '../explain/trace.js'
import { PHASES, toMicrosecond } from '../record/record.js'
import { FIRST_STEP_SEGMENT, Segment } from '../wire/exchange.js'

/** Not a whole number, so that V8 makes the array one of doubles from the start, and need not convert each copy. */
const NOT_ENTERED = -0.5
const SEGMENT_NAMES = Object.keys(Segment)
const BUILT_IN = new RegExp(`^(${SEGMENT_NAMES.join('|')}|total|__proto__)$|\\.(${PHASES.join('|')})$`)
/** Past these limits names are cut, or added up as `other`, so that names made from data cannot swell a record. */
const MAX_NAMES = 32
const MAX_NAME = 64
/** A quicker phase of an interceptor is too short to be a request's cause. */
const MIN_TRACED_MS = 1

export interface Split {
  name: string
  ms: number
}

/** An interceptor that is timed. Its three phases have this segment and the next two. */
export interface TimedStep {
  name: string
  segment: number
}

export type Layout = { name: string; segments: number[] }[]

interface OwnSplit {
  /** Sum of end times minus sum of start times. */
  balance: number
  running: number
}

/** One request's clock. Every moment belongs to exactly one segment, so the segments add up to the whole. */
export abstract class Stopwatch {
  readonly start: number
  /** Milliseconds by segment. */
  readonly spent: number[]
  trace: Trace | undefined = undefined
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

  protected abstract nameOf(segment: number): string

  enter(segment: number): void {
    if (segment === this.current) return
    this.lap()
    this.current = segment
    if (this.spent[segment] === NOT_ENTERED) this.spent[segment] = 0
  }

  /** Adds the time since the last lap to the current segment, and returns the total. */
  lap(): number {
    const now = performance.now()
    ;(this.spent[this.current] as number) += now - this.mark
    if (this.current >= FIRST_STEP_SEGMENT && now - this.mark >= MIN_TRACED_MS) {
      this.trace?.spent(this.nameOf(this.current), this.mark, now)
    }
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
    const label = name.slice(0, MAX_NAME).toWellFormed()
    const wanted = BUILT_IN.test(label) || /^\d*$/.test(label) ? `${label}_` : label
    const key = this.own.size < MAX_NAMES || this.own.has(wanted) ? wanted : 'other'
    const split = this.own.get(key) ?? { balance: 0, running: 0 }
    this.own.set(key, split)
    split.balance -= performance.now() - this.start
    split.running++
    const wait = this.trace?.split(key)
    return () => {
      wait?.end()
      split.balance += performance.now() - this.start
      split.running--
    }
  }

  /** As of the last lap: the built-in splits of `layout` that were reached, then the application's. */
  splits(layout: Layout): Split[] {
    const splits: Split[] = []
    let total = 0
    for (const { name, segments } of layout) {
      const before = total
      let reached = false
      for (const segment of segments) {
        const ms = this.spent[segment] as number
        reached ||= ms >= 0
        if (ms > 0) total += ms
      }
      // Rounding the running total keeps the sum exact.
      if (reached) splits.push({ name, ms: toMicrosecond(toMicrosecond(total) - toMicrosecond(before)) })
    }
    // A call that is still running counts so far: it is usually why the client left.
    for (const [name, { balance, running }] of this.own ?? []) {
      splits.push({ name, ms: Math.max(0, toMicrosecond(balance + running * this.elapsed)) })
    }
    return splits
  }
}

/** A route's built-in splits, in order of time. Interceptors that share a name share their splits. */
export function layoutOf(timed: TimedStep[]): Layout {
  const segments = new Map<string, number[]>()
  const add = (name: string, segment: number): unknown => segments.set(name, [...(segments.get(name) ?? []), segment])
  const fixed = (...names: (keyof typeof Segment)[]): unknown => names.map(name => add(name, Segment[name]))
  const phase = (at: number, list: TimedStep[]): unknown =>
    list.map(step => add(`${step.name}.${PHASES[at]}`, step.segment + at))
  fixed('hooks')
  phase(0, timed)
  fixed('body', 'handler')
  phase(1, timed.toReversed())
  fixed('render', 'write')
  phase(2, timed.toReversed())
  return Array.from(segments, ([name, list]) => ({ name, segments: list }))
}
