// What one request waited for, and when. It takes bounded memory however many calls the request makes.
import { CALL_KINDS, type CallKind } from '../record/causes.js'
import type { CapturedStack } from './code/raw-stack.js'
import type { Pool } from './pools.js'
import type { Span } from './spans.js'

/** Past this many names the cheapest is dropped, and counts as `other`. */
const MAX_NAMES = 64
const MIN_REPEATS = 5
/** A call stands out among its repeats when it takes this many times as long as the usual one. */
const OUTLIER = 4
export const OTHER = 'other'

/** `own queue` is the time in which a request waits for a pool while calls of its own are being served. */
export type ActivityKind = CallKind | 'pool' | 'own queue' | 'client' | 'split'

export const isCall = (kind: ActivityKind): kind is CallKind => (CALL_KINDS as readonly string[]).includes(kind)

/** The stacks at which a wait started, its connection was asked for, and its query was built. */
export type Origin = Partial<Record<'startedAt' | 'askedAt' | 'builtAt', CapturedStack | undefined>>

/** All of a request's waits that have one kind and name. */
export class Activity {
  readonly kind: ActivityKind
  readonly name: string
  count = 0
  running = 0
  /** Sum of end times minus sum of start times. */
  balance = 0
  /** Since when at least one has been running, or since the stretches were last taken. */
  since = 0
  firstStart = Infinity
  lastStart = 0
  lastEnd = 0
  /** The time in which at least one was running. */
  wallMs = 0
  /** The request's time that has gone to it, by the causes' precedence. */
  wonMs = 0
  /** The request's own work in short pieces, as it stood at the first start and at the last end. */
  workAtFirst = 0
  workAtLast = 0
  pool: Pool | undefined = undefined
  /** Where the longest one came from. */
  captured: Origin | undefined = undefined
  /** The longest durations, longest first. */
  readonly longest: number[] = []

  constructor(kind: ActivityKind, name: string) {
    this.kind = kind
    this.name = name
  }

  /** The sum of their durations. One that is still running counts so far. */
  ms(now: number): number {
    return Math.max(0, this.balance + this.running * now)
  }

  noteDuration(ms: number): void {
    const { longest } = this
    let at = longest.length
    while (at > 0 && ms > (longest[at - 1] as number)) at--
    if (at >= MIN_REPEATS - 1) return
    longest.splice(at, 0, ms)
    if (longest.length >= MIN_REPEATS) longest.pop()
  }

  /** Whether the number of calls is the cost, and not a few slow ones among them. */
  isRepeated(now: number): boolean {
    if (!isCall(this.kind) || this.count < MIN_REPEATS || this.name === OTHER) return false
    const stillRunningMs = this.running > 0 ? now - Math.max(this.lastStart, this.lastEnd) : 0
    const longest = [...this.longest, stillRunningMs].sort((a, b) => b - a).slice(0, MIN_REPEATS - 1)
    const sum = (durations: number[]): number => durations.reduce((total, ms) => total + ms, 0)
    const usualMs = (this.ms(now) - sum(longest)) / (this.count - longest.length)
    const wallMs = this.wallMs + (this.running > 0 ? now - this.since : 0)
    return sum(longest.filter(ms => ms > usualMs * OUTLIER)) < wallMs / 2
  }
}

export interface Stretch extends Span {
  activity: Activity
}

export class Activities {
  readonly list: Activity[] = []
  stretches: Stretch[] = []
  private runningCalls = 0
  private waitingForPools = 0
  private heldConnections = 0
  private ownQueue: Activity | undefined = undefined

  begin(kind: ActivityKind, name: string, now: number): Activity {
    const activity = this.find(kind, name, now)
    activity.count++
    activity.balance -= now
    activity.firstStart = Math.min(activity.firstStart, now)
    activity.lastStart = now
    if (activity.running++ === 0) activity.since = now
    this.count(kind, 1, now)
    return activity
  }

  end(activity: Activity, start: number, now: number): void {
    activity.balance += now
    activity.lastEnd = now
    activity.noteDuration(now - start)
    if (--activity.running === 0) this.closeStretch(activity, now)
    this.count(activity.kind, -1, now)
  }

  /** Something that is known only once it is over. */
  add(kind: ActivityKind, name: string, from: number, to: number): void {
    this.stretches.push({ activity: this.find(kind, name, to), from, to })
  }

  /** The request has taken a connection from a pool (1), or given one back (-1). */
  holds(change: number, now: number): void {
    this.heldConnections += change
    this.noteOwnQueue(now)
  }

  /** The stretches since the last call, including those that are still running. */
  take(now: number): Stretch[] {
    for (const activity of this.list) if (activity.running > 0) this.closeStretch(activity, now)
    const { stretches } = this
    this.stretches = []
    return stretches
  }

  private closeStretch(activity: Activity, now: number): void {
    this.stretches.push({ activity, from: activity.since, to: now })
    activity.wallMs += now - activity.since
    activity.since = now
  }

  private count(kind: ActivityKind, change: number, now: number): void {
    if (kind === 'pool') this.waitingForPools += change
    else if (isCall(kind)) this.runningCalls += change
    else return
    this.noteOwnQueue(now)
  }

  /** Some drivers start a call when it has a connection. Others start it at once, and it is then in the queue too. */
  private noteOwnQueue(now: number): void {
    const { runningCalls: calls, waitingForPools: waiting, ownQueue } = this
    const isServed = calls > waiting || (calls > 0 && this.heldConnections > 0)
    if (waiting > 0 && isServed) {
      this.ownQueue ??= this.begin('own queue', OTHER, now)
    } else if (ownQueue !== undefined) {
      this.ownQueue = undefined
      this.end(ownQueue, now, now)
    }
  }

  private find(kind: ActivityKind, name: string, now: number): Activity {
    const { list } = this
    for (const activity of list) if (activity.name === name && activity.kind === kind) return activity
    if (list.length >= MAX_NAMES && name !== OTHER && !this.dropCheapest(now)) return this.find(kind, OTHER, now)
    const activity = new Activity(kind, name)
    list.push(activity)
    return activity
  }

  private dropCheapest(now: number): boolean {
    let cheapest: Activity | undefined
    for (const each of this.list) {
      const mayGo = each.running === 0 && each.count > 0 && each.name !== OTHER
      if (mayGo && each.balance < (cheapest?.balance ?? Infinity)) cheapest = each
    }
    if (cheapest === undefined) return false
    this.list.splice(this.list.indexOf(cheapest), 1)
    const other = this.find(cheapest.kind, OTHER, now)
    other.count += cheapest.count
    other.balance += cheapest.balance
    return true
  }
}
