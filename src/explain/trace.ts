import type { ExplainMetrics } from '../metrics/explain-metrics.js'
import type { CallKind, Findings } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Exchange } from '../wire/exchange.js'
import { isEventStream } from '../wire/response.js'
import { Activities, isCall } from './activities.js'
import type { Caller, Loan, Subject, Wait } from './caller.js'
import { clientWait } from './client.js'
import type { InFlight } from './in-flight.js'
import type { Loop } from './loop/loop.js'
import { queueTime } from './queue-time.js'
import { CauseBreakdown } from './verdict.js'

/** What the record of a finished request has to say about it. */
export interface Facts {
  slow: boolean
  longestSplit(): string | undefined
  /** Takes the request's secrets out of a name. */
  hide(name: string): string
}

/** What the traces of one app share. */
export interface TraceDeps {
  readonly loop: Loop
  readonly inFlight: InFlight<Trace>
  readonly metrics: ExplainMetrics
}

let lastSerial = 0

/** All that is noted of one request in order to explain it. One that waits for nothing costs only this object. */
export class Trace implements Caller {
  readonly serial: number = ++lastSerial
  readonly exchange: Exchange
  readonly subject: Subject
  readonly stallBeforeMs: number | undefined
  /** Its place among the requests in flight. */
  place = -1
  private readonly around: TraceDeps
  private readonly start: number
  private end = 0
  private activities: Activities | undefined = undefined
  private shares: CauseBreakdown | undefined = undefined
  private client: { waitsFor: string; wait: Wait } | undefined = undefined
  private headSeen = false

  constructor(around: TraceDeps, exchange: Exchange, subject: Subject, start: number) {
    const { loop, inFlight } = around
    this.exchange = exchange
    this.subject = subject
    this.around = around
    this.start = start
    loop.watch.signOfLife(exchange.arrivedAt, this)
    this.stallBeforeMs = loop.recentStalls.waitedAtMost(exchange.req, start)
    inFlight.add(this)
  }

  call(kind: CallKind, name: string): Wait {
    return this.all().begin(kind, name)
  }

  queue(pool: string): Wait {
    return this.all().begin('pool', pool)
  }

  borrow(_pool: object, queueName?: string): Loan {
    const wait = queueName === undefined ? undefined : this.queue(queueName)
    return { granted: () => wait?.end(), end: () => wait?.end() }
  }

  split(name: string): Wait {
    return this.all().begin('split', name)
  }

  /** A phase of an interceptor has just ended. */
  spent(name: string, from: number, to: number): void {
    if (this.end === 0) this.all().add('split', name, from, to)
  }

  /** Called now and then while the request is in flight. Returns false when there is no point in calling again. */
  look(): boolean {
    const waitsFor = clientWait(this.exchange)
    if (waitsFor !== this.client?.waitsFor) {
      this.client?.wait.end()
      this.client = waitsFor === undefined ? undefined : { waitsFor, wait: this.all().begin('client', waitsFor) }
    }
    if (this.headSeen || this.exchange.status === undefined) return true
    this.headSeen = true
    return !isEventStream(this.exchange)
  }

  finish(now: number): void {
    this.end = now
    if (this.activities !== undefined) this.activities.endedAt = now
    this.around.inFlight.remove(this)
    this.around.loop.watch.signOfLife(now)
  }

  /** Whether the verdict should wait for the end of this turn: only then does Node say if a stall was the collector's. */
  get isTooEarly(): boolean {
    return this.around.loop.recentStalls.isFresh
  }

  /** Counts the request, and returns the fields for its record, if it has any. `arrivedAt` is by the wall clock. */
  conclude(facts: Facts, arrivedAt: number, listCalls: boolean): Findings | undefined {
    const { exchange, activities, end, stallBeforeMs } = this
    const { metrics } = this.around
    const { route } = this.subject
    for (const activity of activities?.list ?? NONE) {
      if (isCall(activity.sort)) metrics.calls(route, activity.sort, activity.count, activity.ms(end) / 1000)
    }
    const queueMs = queueTime(exchange.req.headers['x-request-start'], arrivedAt)
    const calls = listCalls ? activities?.calls(end, name => facts.hide(name)) : undefined
    const hasCause = facts.slow && exchange.outcome !== 'upgraded' && !isEventStream(exchange)
    if (!hasCause && (calls ?? stallBeforeMs ?? queueMs) === undefined) return undefined
    const verdict: Findings = hasCause
      ? this.settle(end).verdict(activities?.list ?? [], facts.longestSplit(), name => facts.hide(name))
      : {}
    if (verdict.cause !== undefined) metrics.slow(route, verdict.cause)
    return { ...verdict, calls, stallBeforeMs: stallBeforeMs && toMicrosecond(stallBeforeMs), queueMs }
  }

  private all(): Activities {
    if (this.activities === undefined) {
      this.activities = new Activities(now => this.settle(now))
      if (this.end !== 0) this.activities.endedAt = this.end
    }
    return this.activities
  }

  private settle(to: number): CauseBreakdown {
    const { loop } = this.around
    loop.catchUp(to)
    this.shares ??= new CauseBreakdown(loop, this.serial, this.start)
    this.shares.settle(this.activities?.take(to) ?? [], to)
    return this.shares
  }
}

const NONE: never[] = []
