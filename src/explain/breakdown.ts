// Divides a request's time among the causes. Each moment goes to the first cause that fits.
import { CAUSES, type Cause } from '../record/causes.js'
import { type Activity, isCall, type Stretch } from './activities.js'
import { type Busy, earliestReady } from './loop/load.js'
import type { Stall } from './loop/loop.js'
import type { Run, WaitSnapshot } from './profiler/recording.js'
import { THREAD_POOL } from './profiler/thread-pool.js'
import type { RequestRef } from './request-ref.js'
import { intersection, length, overlap, type Span, union, without } from './spans.js'

/**
 * In a full loop, an answer lies ready for a while before it is read. Up to this many turns of the wait are the loop's.
 * Most I/O needs one poll and a little more. HTTP clients also take turns to write, and to read the body.
 */
const IO_TURNS = 1.5
const HTTP_TURNS = 3

/** All that is known of one part of a request's time. */
export interface Part extends Span {
  stretches: Stretch[]
  runs: Pick<Run, 'from' | 'to' | 'readyAt'>[]
  snapshots: WaitSnapshot[]
  pauses: Span[]
  stalls: Stall[]
  busy: Busy[]
}

/** The time that a snapshot stands for, in a call or pool, in a split, or with nothing else known. */
export interface SnapshotShare {
  afterRun: number
  of: Activity | 'split' | 'free'
  ms: number
}

export function causeOf(activity: Activity, now: number): Cause | undefined {
  if (isCall(activity.kind)) return activity.isRepeated(now) ? 'repeated' : 'call'
  return activity.kind === 'own queue' ? undefined : activity.kind
}

/** One request's shares so far. A request with many calls is added in parts, so that it need not keep them all. */
export class CauseBreakdown {
  /** `unknown` also holds what will be `wait`, once the snapshots' stacks are read. */
  readonly ms = Object.fromEntries(CAUSES.map(cause => [cause, 0])) as Record<Cause, number>
  /** The stall of another's that cost it most. */
  worstStall: { stall: Stall; ms: number } | undefined
  /** How full the loop was, while it was full. */
  busyShare = 1
  shares: SnapshotShare[] = []
  readonly #request: RequestRef
  readonly #tickMs: number
  /** The moments of the current part that no cause has yet. */
  #free: Span[] = []

  constructor(request: RequestRef, tickMs: number) {
    this.#request = request
    this.#tickMs = tickMs
  }

  add(part: Part): void {
    const { from, to, stretches, stalls, busy } = part
    const causes = new Map<Activity, Cause | undefined>()
    for (const { activity } of stretches) if (!causes.has(activity)) causes.set(activity, causeOf(activity, to))
    const of = (cause: Cause): Stretch[] => stretches.filter(({ activity }) => causes.get(activity) === cause)
    const own = union([...part.runs, ...stalls.filter(stall => stall.by === this.#request)])
    // The loop may be full of the request's own work, and then nothing is held up by others.
    const behindOthers = length(without(union(busy), own)) > overlap(union(busy), own) / 2 ? busy : []
    this.#free = [{ from, to }]

    this.#give('gc', part.pauses)
    this.#give('cpu', own)
    for (const stall of stalls) {
      const ms = this.#give('blocked', [stall])
      if (ms > (this.worstStall?.ms ?? 0)) this.worstStall = { stall, ms }
    }
    const won = this.#giveToActivities('pool', poolWaits(of('pool'), stretches, busy))
    for (const cause of ['repeated', 'call'] as const) {
      const lessBacklog = of(cause).map(stretch => withoutBacklog(stretch, behindOthers, to))
      won.push(...this.#giveToActivities(cause, lessBacklog))
    }
    this.#giveToActivities('client', of('client'))
    this.#give('busy', [...of('repeated'), ...of('call'), ...backlog(part, behindOthers)])
    const split = union(this.#giveToActivities('split', of('split')).flatMap(({ spans }) => spans))
    this.ms.unknown += length(this.#free)

    if (busy.length > 0) this.busyShare = meanShare(busy)
    for (const snapshot of part.snapshots) this.#share(snapshot, won, split)
  }

  #give(cause: Cause, spans: readonly Span[]): number {
    const before = length(this.#free)
    this.#free = without(this.#free, union(spans))
    const ms = before - length(this.#free)
    this.ms[cause] += ms
    return ms
  }

  #giveToActivities(cause: Cause, stretches: Stretch[]): Won[] {
    const byActivity = new Map<Activity, Span[]>()
    for (const stretch of stretches) {
      const spans = byActivity.get(stretch.activity) ?? []
      byActivity.set(stretch.activity, spans)
      spans.push(stretch)
    }
    const won = Array.from(byActivity, ([activity, spans]) => ({ activity, spans: union(spans) }))
    // Splits nest, and the inner one says more: it is served first. Calls side by side each keep their whole time.
    for (const each of won.sort((a, b) => length(a.spans) - length(b.spans))) {
      each.spans = intersection(each.spans, this.#free)
      each.activity.wonMs += length(each.spans)
      if (cause === 'split') this.#give(cause, each.spans)
    }
    this.#give(cause, stretches)
    return won
  }

  /** A suspension longer than a tick is always seen, and counts as it is. A shorter one is a sample of its period. */
  #share(snapshot: WaitSnapshot, won: Won[], split: Span[]): void {
    const { at, afterRun, periodMs } = snapshot
    const isLong = snapshot.to - snapshot.from >= this.#tickMs
    const msIn = (spans: Span[]): number => {
      if (isLong) return overlap([snapshot], spans)
      return spans.some(({ from, to }) => from <= at && at <= to) ? Math.min(periodMs, this.#tickMs * 10) : 0
    }
    const add = (of: SnapshotShare['of'], ms: number): void => {
      if (ms > 0) this.shares.push({ afterRun, of, ms })
    }
    // Of calls side by side, the snapshot's stack will be that of the last to end.
    const calls = won.map(({ activity, spans }) => ({ activity, ms: msIn(spans) })).filter(({ ms }) => ms > 0)
    for (const { activity, ms } of calls) {
      const isLast = !calls.some(other => other.activity.kind === activity.kind && other.ms > ms)
      if (isLast) add(activity, ms)
    }
    add('split', msIn(split))
    add('free', msIn(this.#free))
  }
}

interface Won {
  activity: Activity
  spans: Span[]
}

/** A request's calls that queue behind each other are not a wait for the pool. */
function poolWaits(waits: Stretch[], all: Stretch[], busy: Busy[]): Stretch[] {
  const ownQueue = union(all.filter(({ activity }) => activity.kind === 'own queue'))
  // In a full loop, the thread pool's jobs may be done long before their callbacks show it.
  const unsure = union([...ownQueue, ...busy])
  return waits.flatMap(({ activity, from, to }) =>
    without([{ from, to }], activity.pool === THREAD_POOL ? unsure : ownQueue).map(span => ({ activity, ...span })),
  )
}

function withoutBacklog(stretch: Stretch, busy: Busy[], now: number): Stretch {
  const { activity, from, to } = stretch
  if (to === now && activity.running > 0) return stretch
  return {
    activity,
    from,
    to: Math.max(from, earliestReady(busy, to, activity.kind === 'http' ? HTTP_TURNS : IO_TURNS)),
  }
}

/** The time before each run in which the request was ready to go on. If no run was seen, its end is the only one known. */
function backlog({ runs, to: end }: Part, busy: Busy[]): Span[] {
  if (busy.length === 0) return []
  const ordered =
    runs.length > 0 ? runs.toSorted((a, b) => a.from - b.from) : [{ from: end, to: end, readyAt: undefined }]
  const ready = ordered.map(({ from, readyAt }, at) => {
    const suspendedAt = ordered[at - 1]?.to ?? -Infinity
    // I/O that takes several steps, such as a piped stream, needs a turn for each. A suspension that short is all backlog.
    const turns = suspendedAt >= earliestReady(busy, from, HTTP_TURNS) ? HTTP_TURNS : IO_TURNS
    return { from: Math.max(readyAt ?? earliestReady(busy, from, turns), suspendedAt), to: from }
  })
  return intersection(union(ready), union(busy))
}

function meanShare(busy: Busy[]): number {
  return busy.reduce((sum, { from, to, share }) => sum + (to - from) * share, 0) / length(busy)
}
