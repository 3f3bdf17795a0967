// Gathers the evidence for one request's verdict. Only a slow request has an analysis, or one with hundreds of calls.
import { performance } from 'node:perf_hooks'
import type { Findings } from '../record/causes.js'
import type { Activities, Activity } from './activities.js'
import { CauseBreakdown } from './breakdown.js'
import { appFrame } from './code/stacks.js'
import { isHeapNearLimit } from './loop/gc.js'
import type { Loop } from './loop/loop.js'
import { STALL_MS } from './loop/timeline.js'
import { longestHolder } from './pools.js'
import type { CpuSample } from './profiler/cpu-history.js'
import type { Recording } from './profiler/recording.js'
import type { RequestRef } from './request-ref.js'
import { type Evidence, type Holder, verdictOf } from './verdict.js'
import { WaitStacks } from './wall-profile.js'

const MANY_RUNS = 50
const SMALL_RUN_MS = 2

export class Analysis {
  readonly #loop: Loop
  readonly #request: RequestRef
  readonly #start: number
  readonly #breakdown: CauseBreakdown
  readonly #waits = new WaitStacks()
  #addedTo: number

  constructor(loop: Loop, request: RequestRef, start: number) {
    this.#loop = loop
    this.#request = request
    this.#start = this.#addedTo = start
    this.#breakdown = new CauseBreakdown(request, loop.tickMs)
  }

  /** Takes what the request has noted up to `to`, and adds it to the breakdown. */
  addPart(to: number, activities: Activities | undefined, recording: Recording | undefined): void {
    const loop = this.#loop
    const from = this.#addedTo
    const now = performance.now()
    // A reading in the middle of a stall would count it as a full loop.
    if (now - loop.timeline.since < STALL_MS / 2) loop.load.read(now, loop.timeline.isExact)
    this.#addedTo = to
    this.#breakdown.add({
      from,
      to,
      stretches: activities?.take(to) ?? [],
      runs: recording?.runs.splice(0) ?? [],
      snapshots: recording?.snapshots.splice(0) ?? [],
      pauses: loop.pauses.during(from, to),
      stalls: loop.stallsDuring(from, to),
      busy: loop.load.history.during(from, to),
    })
  }

  /** Reads the stacks of the snapshots that were added. */
  readStacks(recording: Recording, isCutShort: boolean): void {
    const shares = this.#breakdown.shares.splice(0)
    let site: ReturnType<Recording['siteAfter']>
    for (const [at, share] of shares.entries()) {
      if (share.afterRun !== shares[at - 1]?.afterRun) site = recording.siteAfter(share.afterRun, isCutShort)
      this.#waits.add(share, site)
    }
  }

  whereOf(activity: Activity): string | undefined {
    return appFrame(this.#waits.ofActivity(activity))?.label
  }

  verdict(
    activities: Activity[],
    recording: Recording | undefined,
    facts: Pick<Evidence, 'longestSplit' | 'hide'>,
  ): Findings {
    return verdictOf({
      end: this.#addedTo,
      breakdown: this.#breakdown,
      activities,
      waits: this.#waits,
      samples: cause => this.#samples(cause, recording).map(sample => sample.stack()),
      shareOfIoWork: () => this.#shareOfIoWork(recording),
      holderOf: pool => this.#holderOf(pool),
      isHeapNearLimit,
      longestSplit: () => facts.longestSplit(),
      hide: name => facts.hide(name),
    })
  }

  #samples(wanted: 'cpu' | 'blocked' | 'busy', recording: Recording | undefined): CpuSample[] {
    const { cpu, load } = this.#loop
    const stalls = this.#loop.stallsDuring(this.#start, this.#addedTo)
    return cpu.during(this.#start, this.#addedTo).filter(({ from: at, run, node }) => {
      if (node.isGc) return false
      const stall = stalls.find(({ from, to }) => from <= at && at <= to)
      if ((recording !== undefined && run?.owner === recording) || stall?.by === this.#request) return wanted === 'cpu'
      return stall === undefined ? wanted === 'busy' && load.history.during(at, at).length > 0 : wanted === 'blocked'
    })
  }

  #shareOfIoWork(recording: Recording | undefined): number {
    const runs = recording?.runNumber ?? 0
    if (runs < MANY_RUNS || this.#breakdown.ms.cpu > runs * SMALL_RUN_MS) return 0
    const samples = this.#samples('cpu', recording)
    return samples.filter(({ node }) => node.isInRuntime).length / Math.max(1, samples.length)
  }

  #holderOf({ pool, firstStart: from, lastEnd, running }: Activity): Holder | undefined {
    const wait = { from, to: running > 0 ? this.#addedTo : lastEnd }
    const loan = longestHolder(pool?.loansDuring(from) ?? [], wait, this.#request)
    return loan && { request: loan.holder, stack: loan.stack(), use: loan.use }
  }
}
