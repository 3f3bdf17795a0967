// What one request waited for, and when. It takes bounded memory however many calls the request makes.
import { performance } from 'node:perf_hooks'
import { CALL_KINDS, type CallKind, type CallTotal } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Wait } from './caller.js'
import type { Span } from './spans.js'

/** Past this many names the cheapest is given up, and counts as `other`. */
const MAX_NAMES = 64
const MAX_STRETCHES = 512
const MAX_LISTED = 8
export const OTHER = 'other'

export type Sort = CallKind | 'pool' | 'client' | 'split'

export const isCall = (sort: Sort): sort is CallKind => (CALL_KINDS as readonly string[]).includes(sort)

/** All waits of one sort and name. */
export class Activity {
  readonly sort: Sort
  readonly name: string
  count = 0
  running = 0
  /** The ends of those that are over, less the starts of all. */
  balance = 0
  /** Since when at least one has been running, or since the spans were last taken. */
  since = 0
  /** The request's time that has gone to it, by the causes' precedence. */
  wonMs = 0

  constructor(sort: Sort, name: string) {
    this.sort = sort
    this.name = name
  }

  /** The sum of their durations. One that is still running counts so far. */
  ms(now: number): number {
    return Math.max(0, this.balance + this.running * now)
  }
}

export interface Stretch extends Span {
  activity: Activity
}

class Running implements Wait {
  private readonly all: Activities
  private activity: Activity | undefined

  constructor(all: Activities, activity: Activity) {
    this.all = all
    this.activity = activity
  }

  end(): void {
    if (this.activity !== undefined) this.all.end(this.activity)
    this.activity = undefined
  }
}

export class Activities {
  readonly list: Activity[] = []
  /** When the request ended. Nothing changes after that. */
  endedAt: number | undefined = undefined
  private stretches: Stretch[] = []
  private readonly onMany: (now: number) => void

  /** `onMany` must take the stretches. */
  constructor(onMany: (now: number) => void) {
    this.onMany = onMany
  }

  begin(sort: Sort, name: string): Wait {
    const now = performance.now()
    const activity = this.endedAt === undefined ? this.find(sort, name, now) : new Activity(sort, name)
    activity.count++
    activity.balance -= now
    if (activity.running++ === 0) activity.since = now
    return new Running(this, activity)
  }

  end(activity: Activity): void {
    if (this.endedAt !== undefined) return
    const now = performance.now()
    activity.balance += now
    if (--activity.running === 0) this.push(activity, activity.since, now)
  }

  /** Something that is known only once it is over. */
  add(sort: Sort, name: string, from: number, to: number): void {
    this.push(this.find(sort, name, to), from, to)
  }

  /** The stretches since the last call, those that are still running among them. */
  take(now: number): Stretch[] {
    const { stretches } = this
    this.stretches = []
    for (const activity of this.list) {
      if (activity.running > 0) stretches.push({ activity, from: activity.since, to: now })
      activity.since = now
    }
    return stretches
  }

  /** The longest, and for each kind the rest as one. `hide` takes the request's secrets out of a name. */
  calls(now: number, hide: (name: string) => string): CallTotal[] | undefined {
    const totals: CallTotal[] = []
    for (const activity of this.list.toSorted((a, b) => b.ms(now) - a.ms(now))) {
      const { sort: kind, count } = activity
      if (!isCall(kind)) continue
      const name = totals.length < MAX_LISTED ? hide(activity.name) : OTHER
      const same = totals.find(total => total.kind === kind && total.name === name)
      const total = same ?? { kind, name, count: 0, ms: 0 }
      if (same === undefined) totals.push(total)
      total.count += count
      total.ms = toMicrosecond(total.ms + activity.ms(now))
    }
    return totals.length > 0 ? totals.sort((a, b) => b.ms - a.ms) : undefined
  }

  private push(activity: Activity, from: number, to: number): void {
    if (this.stretches.push({ activity, from, to }) >= MAX_STRETCHES) this.onMany(to)
  }

  private find(sort: Sort, name: string, now: number): Activity {
    const { list } = this
    for (const activity of list) if (activity.name === name && activity.sort === sort) return activity
    if (list.length >= MAX_NAMES && name !== OTHER && !this.giveUpOne(now)) return this.find(sort, OTHER, now)
    const activity = new Activity(sort, name)
    list.push(activity)
    return activity
  }

  private giveUpOne(now: number): boolean {
    let cheapest: Activity | undefined
    for (const each of this.list) {
      const mayGo = each.running === 0 && each.count > 0 && each.name !== OTHER
      if (mayGo && each.balance < (cheapest?.balance ?? Infinity)) cheapest = each
    }
    if (cheapest === undefined) return false
    this.list.splice(this.list.indexOf(cheapest), 1)
    const other = this.find(cheapest.sort, OTHER, now)
    other.count += cheapest.count
    other.balance += cheapest.balance
    return true
  }
}
