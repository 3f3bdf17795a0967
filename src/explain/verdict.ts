// Reads a slow request's cause, and its line, from the breakdown of its time.
import { CAUSES, type Cause, type Findings } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Activity } from './activities.js'
import { type CauseBreakdown, causeOf } from './breakdown.js'
import { appFrame, type Stack, StackTally, type WeightedStack } from './code/stacks.js'
import { nameOf, type RequestRef } from './request-ref.js'
import { formatProfile, type StacksByCause, scaled, type WaitStacks } from './wall-profile.js'

/** Snapshots are samples, so they may stand for a little more time than they saw. What is beyond that stays unknown. */
const MAX_STRETCH = 1.3
/** In a loop of this many calls, the request's own work of up to so much a call is part of what the loop costs. */
const MIN_LOOP_CALLS = 10
const MAX_WORK_PER_CALL_MS = 10
/** Node's work on many small operations is part of waiting for them, if the waits themselves are at least this long. */
const MIN_WAIT_TO_WORK = 0.1
/** With the heap near its limit, the collector is the cause once it has this share, as the rest is slow because of it. */
const MIN_GC_SHARE = 0.15

/** Who held a pool. */
export interface Holder {
  request: RequestRef | undefined
  stack: Stack | undefined
  use: string | undefined
}

export interface Evidence {
  end: number
  breakdown: Pick<CauseBreakdown, 'ms' | 'worstStall' | 'busyShare'>
  activities: Activity[]
  waits: WaitStacks
  /** The stacks of the CPU samples that fell in the request's own work, in others' stalls, or in other work. */
  samples(cause: 'cpu' | 'blocked' | 'busy'): Stack[]
  /** The share of its own work that is Node's, in starting and ending very many small operations. */
  shareOfIoWork(): number
  holderOf(pool: Activity): Holder | undefined
  isHeapNearLimit(): boolean
  /** All that can be said when nothing is known. */
  longestSplit(): string | undefined
  /** Takes the request's secrets out of a name. */
  hide(name: string): string
}

export function verdictOf(evidence: Evidence): Findings {
  const { breakdown, waits } = evidence
  const ms = { ...breakdown.ms }
  const totalMs = CAUSES.reduce((sum, cause) => sum + ms[cause], 0)
  const free = waits.of('free')
  const seen = free.entries().filter(({ stack }) => stack.length > 0)
  const seenMs = seen.reduce((sum, each) => sum + each.ms, 0)
  ms.wait = seenMs > 0 ? Math.min(ms.unknown, seenMs * Math.min(MAX_STRETCH, ms.unknown / free.totalMs)) : 0
  ms.unknown -= ms.wait
  const ioWorkMs = ms.wait >= ms.cpu * MIN_WAIT_TO_WORK ? ms.cpu * evidence.shareOfIoWork() : 0
  ms.cpu -= ioWorkMs
  ms.wait += ioWorkMs
  const loopWorkMs = Math.min(ms.cpu, workBetweenCalls(evidence))
  ms.cpu -= loopWorkMs
  ms.repeated += loopWorkMs

  const largest = CAUSES.reduce((best, next) => (ms[next] > ms[best] ? next : best))
  const isGcBound = ms.gc >= totalMs * MIN_GC_SHARE && ['cpu', 'blocked', 'busy'].includes(largest)
  const cause = isGcBound && evidence.isHeapNearLimit() ? 'gc' : largest

  const stacks: StacksByCause = new Map()
  for (const each of CAUSES) {
    // Reading CPU samples costs, and is of no use for a sliver of the time.
    const isWorthReading = each === cause || ms[each] >= totalMs / 20
    if (ms[each] > 0)
      stacks.set(each, scaled(each === 'wait' ? seen : isWorthReading ? stacksOf(each, evidence) : [], ms[each]))
  }
  const findings = describe(cause, stacks.get(cause) ?? new StackTally(), evidence)
  return {
    cause,
    causeDetail: undefined,
    causeMs: toMicrosecond(ms[cause]),
    ...findings,
    profile: formatProfile(stacks),
  }
}

function activitiesOf(cause: Cause, { activities, end }: Evidence): Activity[] {
  return activities.filter(each => causeOf(each, end) === cause).sort((a, b) => b.wonMs - a.wonMs)
}

function workBetweenCalls(evidence: Evidence): number {
  const repeated = activitiesOf('repeated', evidence)
  const calls = repeated.reduce((sum, { count }) => sum + count, 0)
  const ms = Math.max(0, ...repeated.map(each => each.workAtLast - each.workAtFirst))
  return calls >= MIN_LOOP_CALLS && ms <= calls * MAX_WORK_PER_CALL_MS ? ms : 0
}

function stacksOf(cause: Cause, evidence: Evidence): WeightedStack[] {
  if (cause === 'cpu' || cause === 'blocked' || cause === 'busy') {
    return evidence.samples(cause).map(stack => ({ stack, ms: 1 }))
  }
  // The collector runs when code allocates, so its pauses are shared out like the work that they interrupted.
  if (cause === 'gc') return (['cpu', 'blocked'] as const).flatMap(work => stacksOf(work, evidence))
  if (cause === 'split') return evidence.waits.of('split').entries()
  if (cause === 'client') return []
  return activitiesOf(cause, evidence).map(each => ({ stack: evidence.waits.ofActivity(each), ms: each.wonMs || 1e-6 }))
}

const list = (...parts: (string | undefined)[]): string | undefined => parts.filter(Boolean).join(', ') || undefined
const inside = (where: string | undefined): string | undefined => where && `in ${where}`

function describe(cause: Cause, stacks: StackTally, evidence: Evidence): Findings {
  const { breakdown, waits } = evidence
  const [top] = activitiesOf(cause, evidence)
  const name = top && evidence.hide(top.name)
  const lineOfTop = (): string | undefined => top && appFrame(waits.ofActivity(top))?.label
  switch (cause) {
    case 'cpu': {
      const where = stacks.topFunction()?.frame.label
      return { causeDetail: where, where }
    }
    case 'gc':
      return { where: stacks.topFunction()?.frame.label }
    case 'blocked': {
      const { by, where } = breakdown.worstStall?.stall ?? {}
      return { causeDetail: list(by && `by ${nameOf(by)}`, inside(where)), where, blockedBy: by?.subject.id }
    }
    case 'busy': {
      const where = stacks.topFunction()?.frame.label
      return { causeDetail: list(`event loop ${Math.round(breakdown.busyShare * 100)}% busy`, inside(where)), where }
    }
    case 'pool': {
      const { request, stack = [], use } = (top && evidence.holderOf(top)) ?? {}
      const holder = [use && `full of ${use}`, request && `held by ${nameOf(request)}`, inside(appFrame(stack)?.label)]
      return { causeDetail: list(name, ...holder), where: lineOfTop(), heldBy: request?.subject.id }
    }
    case 'repeated':
      return { causeDetail: `${top?.count} × ${name}`, where: lineOfTop() }
    case 'call':
      return { causeDetail: name, where: lineOfTop() }
    case 'split':
      return { causeDetail: name, where: stacks.topLine()?.frame.label }
    case 'wait': {
      const where = stacks.topLine()?.frame.label as string
      const waitsFor = waits.waitsFor(where)
      return { causeDetail: list(where, waitsFor && `waiting for ${waitsFor}`), where }
    }
    case 'unknown':
      return { causeDetail: evidence.longestSplit() }
    default:
      return { causeDetail: name }
  }
}
