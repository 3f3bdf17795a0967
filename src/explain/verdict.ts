// CauseBreakdown a request's time out among the causes. Each moment goes to the first that fits, and the largest share wins.
import { CAUSES, type Cause, type Findings } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import { type Activity, isCall, OTHER, type Stretch } from './activities.js'
import type { Busy } from './loop/load.js'
import type { Loop, Stall } from './loop/loop.js'
import { length, overlap, type Span, union, without } from './spans.js'

const REPEATS = 5
/**
 * In a full loop a call's answer lies ready for a while before it is read. Up to this many turns of its time are the
 * loop's. A query needs one poll and a little more; HTTP clients also take turns to write, and to read the body.
 */
const turnsOf = ({ sort }: Activity): number => (sort === 'http' ? 3 : 1.5)

function causeOf({ sort, name, count }: Activity): Cause {
  if (!isCall(sort)) return sort
  return count >= REPEATS && name !== OTHER ? 'repeated' : 'call'
}

function blame({ by, where }: Stall): string | undefined {
  const request = by && (by.route === undefined ? 'by another request' : `by ${by.method} ${by.route}`)
  return [request, where && `in ${where}`].filter(Boolean).join(', ') || undefined
}

/** One request's shares so far. A request with many calls is settled in parts, so that it need not keep them all. */
export class CauseBreakdown {
  readonly #loop: Loop
  readonly #serial: number
  readonly #ms = Object.fromEntries(CAUSES.map(cause => [cause, 0])) as Record<Cause, number>
  /** For `cpu` and `blocked`: the stall that cost it most. */
  readonly #worst: Partial<Record<Cause, { stall: Stall; ms: number }>> = {}
  #busyShare = 1
  #settledTo: number
  /** The moments of the part in hand that no cause has yet. */
  #free: Span[] = []

  constructor(loop: Loop, serial: number, start: number) {
    this.#loop = loop
    this.#serial = serial
    this.#settledTo = start
  }

  settle(stretches: Stretch[], to: number): void {
    const from = this.#settledTo
    const loop = this.#loop
    this.#settledTo = to
    this.#free = [{ from, to }]
    const busy = loop.load.history.during(from, to)
    const of = (cause: Cause): Stretch[] => stretches.filter(({ activity }) => causeOf(activity) === cause)

    this.#give('gc', loop.pauses.during(from, to))
    for (const stall of loop.stallsDuring(from, to)) {
      const cause = stall.by?.serial === this.#serial ? 'cpu' : 'blocked'
      const ms = this.#give(cause, [stall])
      if (ms > (this.#worst[cause]?.ms ?? 0)) this.#worst[cause] = { stall, ms }
    }
    this.#giveToActivities('pool', of('pool'))
    for (const cause of ['repeated', 'call'] as const) this.#giveToActivities(cause, of(cause).map(this.#lessBacklog))
    this.#giveToActivities('client', of('client'))
    // What is left of the calls is backlog, which is finer than a split around them.
    this.#give('busy', [...of('repeated'), ...of('call')])
    this.#giveToActivities('split', of('split'))
    this.#give('busy', busy)
    this.#ms.unknown += length(this.#free)
    if (busy.length > 0) this.#busyShare = meanShare(busy)
  }

  /** `longestSplit` is all that can be said when nothing is known. */
  verdict(activities: Activity[], longestSplit: string | undefined, hide: (name: string) => string): Findings {
    const cause = CAUSES.reduce((best, next) => (this.#ms[next] > this.#ms[best] ? next : best))
    const { stall } = this.#worst[cause] ?? {}
    const [top] = activities.filter(each => causeOf(each) === cause).sort((a, b) => b.wonMs - a.wonMs)
    const name = top && hide(top.name)
    const details: Partial<Record<Cause, string | undefined>> = {
      cpu: stall?.where,
      blocked: stall && blame(stall),
      repeated: `${top?.count} × ${name}`,
      busy: `event loop ${Math.round(this.#busyShare * 100)}% busy`,
      unknown: longestSplit,
    }
    return {
      cause,
      causeDetail: details[cause] ?? name,
      causeMs: toMicrosecond(this.#ms[cause]),
      blockedBy: cause === 'blocked' ? stall?.by?.reqId : undefined,
    }
  }

  #give(cause: Cause, spans: Span[]): number {
    const before = length(this.#free)
    this.#free = without(this.#free, union(spans))
    const ms = before - length(this.#free)
    this.#ms[cause] += ms
    return ms
  }

  #giveToActivities(cause: Cause, stretches: Stretch[]): void {
    const byActivity = new Map<Activity, Span[]>()
    for (const stretch of stretches) {
      const spans = byActivity.get(stretch.activity) ?? []
      byActivity.set(stretch.activity, spans)
      spans.push(stretch)
    }
    const merged = Array.from(byActivity, ([activity, spans]) => ({ activity, spans: union(spans) }))
    // Splits nest, and the inner one says more: it is served first. Calls side by side each keep their whole time.
    for (const { activity, spans } of merged.sort((a, b) => length(a.spans) - length(b.spans))) {
      activity.wonMs += cause === 'split' ? this.#give(cause, spans) : overlap(spans, this.#free)
    }
    this.#give(cause, stretches)
  }

  readonly #lessBacklog = (stretch: Stretch): Stretch => {
    const { activity, from, to } = stretch
    return { activity, from, to: Math.max(from, this.#loop.load.earliestReady(to, turnsOf(activity))) }
  }
}

function meanShare(busy: Busy[]): number {
  return busy.reduce((sum, { from, to, share }) => sum + (to - from) * share, 0) / length(busy)
}
