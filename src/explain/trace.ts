import { performance } from 'node:perf_hooks'
import type { ExplainMetrics } from '../metrics/explain-metrics.js'
import type { CallKind, Findings } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Exchange } from '../wire/exchange.js'
import { isEventStream } from '../wire/response.js'
import { Activities, type Activity, type ActivityKind, isCall, type Origin } from './activities.js'
import { Analysis } from './analysis.js'
import { callTotals } from './call-totals.js'
import type { Caller, Loan, Subject, Wait } from './caller.js'
import { clientWait } from './client.js'
import type { CapturedStack } from './code/raw-stack.js'
import type { InFlight } from './in-flight.js'
import { RequestLoans } from './loans.js'
import type { Loop } from './loop/loop.js'
import { type Pool, type PoolLoan, poolOf } from './pools.js'
import type { ProfiledRequest } from './profiler/hooks.js'
import type { Profiler } from './profiler/profiler.js'
import { Recording } from './profiler/recording.js'
import { queueTime } from './queue-time.js'
import { RequestRef } from './request-ref.js'

/** Past these, what a request has noted is added to its breakdown, so that its memory stays bounded. */
const MAX_STRETCHES = 512
const MAX_RUNS = 1024
const MAX_KEPT = 256
const NONE: never[] = []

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
  readonly profiler: Profiler
  readonly inFlight: InFlight<Trace>
  readonly metrics: ExplainMetrics
}

class RunningWait implements Wait {
  readonly start: number
  readonly captured: Origin | undefined
  activity: Activity | undefined
  private readonly trace: Trace

  constructor(trace: Trace, activity: Activity | undefined, start: number, captured: Origin | undefined) {
    this.trace = trace
    this.activity = activity
    this.start = start
    this.captured = captured
  }

  end(): void {
    if (this.activity !== undefined) this.trace.endWait(this.activity, this)
    this.activity = undefined
  }
}

/** All that is noted of one request in order to explain it. Under load, one that waits for nothing costs only this object. */
export class Trace implements Caller, ProfiledRequest {
  readonly exchange: Exchange
  readonly subject: Subject
  readonly start: number
  readonly stallBeforeMs: number | undefined
  /** Its index among the requests in flight. */
  index = -1
  recording: Recording | undefined = undefined
  private readonly deps: TraceDeps
  private readonly isFollowed: boolean
  /** Whether it arrived while the process had other work. */
  private readonly overlaps: boolean
  private end = 0
  private requestRef: RequestRef | undefined = undefined
  private activities: Activities | undefined = undefined
  private loans: RequestLoans | undefined = undefined
  private analysis: Analysis | undefined = undefined
  private client: { waitsFor: string; wait: Wait } | undefined = undefined
  private notedLine: CapturedStack | undefined = undefined
  private headSeen = false

  constructor(deps: TraceDeps, exchange: Exchange, subject: Subject, start: number) {
    const { loop, profiler, inFlight } = deps
    this.exchange = exchange
    this.subject = subject
    this.deps = deps
    this.start = start
    this.overlaps = inFlight.members.length > 0 || loop.timeline.isBackToBack()
    loop.wake(start)
    this.isFollowed = profiler.follow(subject.route, exchange.req.url ?? '', start, inFlight.members.length)
    loop.timeline.begin(Math.max(start, loop.timeline.since), this)
    this.stallBeforeMs = loop.recentStalls.waitedAtMost(exchange.req, start)
    inFlight.add(this)
  }

  ref(): RequestRef {
    this.requestRef ??= new RequestRef(this.subject)
    return this.requestRef
  }

  record(now: number): Recording {
    if (this.recording === undefined) {
      this.recording = new Recording(now, this.isFollowed || this.deps.profiler.isQuiet)
      if (this.end !== 0) this.recording.release()
    }
    return this.recording
  }

  call(kind: CallKind, name: string): Wait {
    const captured = this.deps.profiler.capture()
    const loan = this.loans?.takeUnused()
    const askedAt = loan?.captured
    const builtAt = loan?.builtAt
    return this.beginWait(kind, name, (captured ?? askedAt ?? builtAt) && { startedAt: captured, askedAt, builtAt })
  }

  queue(pool: string): Wait {
    const captured = this.deps.profiler.capture()
    return this.beginWait('pool', pool, captured && { startedAt: captured })
  }

  borrow(pool: object, queueName?: string): Loan {
    const loan = this.lend(poolOf(pool), queueName, this.deps.profiler.capture())
    loan.builtAt = this.notedLine
    this.notedLine = undefined
    return loan
  }

  noteLine(): (() => void) | undefined {
    const captured = this.deps.profiler.capture()
    if (captured === undefined) return undefined
    return () => {
      if (this.end === 0) this.notedLine = captured
    }
  }

  lend(pool: Pool, queueName: string | undefined, captured: CapturedStack | undefined): PoolLoan {
    const wait =
      queueName === undefined ? undefined : this.beginWait('pool', queueName, captured && { startedAt: captured })
    if (wait?.activity !== undefined) wait.activity.pool = pool
    this.loans ??= new RequestLoans(this, this.allActivities())
    return this.loans.add(pool, captured, wait)
  }

  split(name: string): Wait {
    return this.beginWait('split', name, undefined)
  }

  /** A phase of an interceptor has just ended. */
  spent(name: string, from: number, to: number): void {
    if (this.end === 0) this.allActivities().add('split', name, from, to)
  }

  /** Its route has become known. */
  rerouted(): void {
    const { timeline, watchdog } = this.deps.loop
    if (timeline.isExact && timeline.owner === this) watchdog.name(this.subject)
  }

  /** Called at each tick while the request is in flight. Returns false when there is no point in calling again. */
  look(now: number): boolean {
    const { recording } = this
    if (recording !== undefined) {
      if (recording.needsSnapshot && Math.max(recording.kept.length, recording.snapshots.length) > MAX_KEPT) {
        this.analyse(now).readStacks(recording, false)
        recording.forgetEnded()
      } else if (recording.runs.length > MAX_RUNS) {
        this.analyse(now)
      }
      this.deps.profiler.look(recording, now, now - this.start)
    }
    const waitsFor = clientWait(this.exchange)
    if (waitsFor !== this.client?.waitsFor) {
      this.client?.wait.end()
      this.client =
        waitsFor === undefined ? undefined : { waitsFor, wait: this.beginWait('client', waitsFor, undefined) }
    }
    if (this.headSeen || this.exchange.status === undefined) return true
    this.headSeen = true
    if (!isEventStream(this.exchange)) return true
    // It may go on for days, and will get no cause.
    this.record(now).release()
    return false
  }

  finish(now: number): void {
    const { loop, profiler, inFlight } = this.deps
    const { timeline } = loop
    const { recording } = this
    // A handler goes on after its client has left, and may still stall the loop.
    const isAborted = this.exchange.outcome === 'aborted'
    if (!timeline.isExact && !isAborted) timeline.seenAtWork(now, this)
    else timeline.begin(now, timeline.owner === this && !isAborted ? undefined : timeline.owner)
    if (recording?.isUnobserved) recording.askPromises(now)
    else recording?.stillSuspended(now)
    this.end = now
    inFlight.remove(this)
    if (this.isFollowed) profiler.unfollow()
  }

  /** Counts the request, and returns the fields for its record, if it has any. `arrivedAt` is by the wall clock. */
  conclude(facts: Facts, arrivedAt: number, listCalls: boolean): Findings | undefined {
    const { exchange, end, stallBeforeMs, recording } = this
    const { metrics, profiler } = this.deps
    const { route } = this.subject
    const activities = this.activities?.list ?? NONE
    for (const activity of activities) {
      if (isCall(activity.kind)) metrics.calls(route, activity.kind, activity.count, activity.ms(end) / 1000)
    }
    const hasCause = facts.slow && exchange.outcome !== 'upgraded' && !isEventStream(exchange)
    const verdict = hasCause ? this.explain(facts) : undefined
    const whereOf = verdict && ((activity: Activity) => this.analysis?.whereOf(activity))
    const calls = listCalls ? callTotals(activities, end, name => facts.hide(name), whereOf) : undefined
    if (verdict?.cause !== undefined) metrics.slow(route, verdict.cause)
    if (this.loans?.release() || hasCause) profiler.wantsLineFor(route, end)
    else if (recording !== undefined && this.overlaps) profiler.wasted(recording.costMs)
    this.release()
    const queueMs = queueTime(exchange.req.headers['x-request-start'], arrivedAt)
    if ((verdict ?? calls ?? stallBeforeMs ?? queueMs) === undefined) return undefined
    return { ...verdict, calls, stallBeforeMs: stallBeforeMs && toMicrosecond(stallBeforeMs), queueMs }
  }

  /** For `RunningWait`. */
  endWait(activity: Activity, { start, captured }: RunningWait): void {
    if (this.end !== 0) return
    const now = performance.now()
    const activities = this.activities as Activities
    const { timeline } = this.deps.loop
    if (!timeline.isExact) timeline.begin(now, undefined)
    if (captured !== undefined && now - start > (activity.longest[0] ?? 0)) activity.captured = captured
    activity.workAtLast = this.recording?.shortRunsMs ?? 0
    activities.end(activity, start, now)
    if (activities.stretches.length >= MAX_STRETCHES) this.analyse(now)
  }

  private beginWait(kind: ActivityKind, name: string, captured: Origin | undefined): RunningWait {
    const now = performance.now()
    if (this.end !== 0) return new RunningWait(this, undefined, now, undefined)
    if (isCall(kind)) this.deps.loop.timeline.seenAtWork(now, this)
    const activity = this.allActivities().begin(kind, name, now)
    if (activity.count === 1) activity.workAtFirst = this.recording?.shortRunsMs ?? 0
    activity.captured ??= captured
    return new RunningWait(this, activity, now, captured)
  }

  private allActivities(): Activities {
    this.activities ??= new Activities()
    return this.activities
  }

  private analyse(to: number): Analysis {
    const { loop } = this.deps
    // The run that is going on must be in this part.
    if (this.end === 0 && loop.timeline.recording === this.recording && loop.timeline.isExact)
      loop.timeline.begin(to, loop.timeline.owner)
    this.analysis ??= new Analysis(loop, this.ref(), this.start)
    this.analysis.addPart(to, this.activities, this.recording)
    return this.analysis
  }

  private explain(facts: Facts): Findings {
    const { recording } = this
    this.loans?.noteHolding()
    const analysis = this.analyse(this.end)
    if (recording !== undefined) analysis.readStacks(recording, this.exchange.outcome !== 'sent' || this.timedOut())
    return analysis.verdict(this.activities?.list ?? NONE, recording, facts)
  }

  /** A time limit answers for a handler that is still waiting. */
  private timedOut(): boolean {
    return [408, 503, 504].includes(this.exchange.status ?? 0)
  }

  /** A timer or a socket may keep a finished request's context for long, and stacks hold the objects that were on them. */
  private release(): void {
    this.recording?.release()
    this.requestRef?.detach()
    this.activities = this.analysis = this.notedLine = undefined
  }
}
