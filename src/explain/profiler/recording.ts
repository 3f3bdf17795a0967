// What the profiler notes of one request: when its code ran, and what it was waiting for in between.
import type { CapturedStack } from '../code/raw-stack.js'
import type { Span } from '../spans.js'
import { isPending } from './await-probe.js'
import type { Pending, PendingOwner } from './pending.js'
import { PendingList } from './pending-list.js'
import { chooseSite, type WaitSite } from './wait-site.js'

/** A stretch in which one request's code, or code of no request, held the event loop. */
export interface Run extends Span {
  owner: Recording | undefined
  /** Counts the owner's runs. */
  number: number
  /** When the event that it handles was ready. For I/O that is not known. */
  readyAt: number | undefined
}

/** The request was seen suspended at `at`, in a suspension that lasted from `from` to `to`. */
export interface WaitSnapshot extends Span {
  at: number
  /** The number of the run before it. */
  afterRun: number
  /** The time since the snapshot before. A suspension that is too short to be sure of being seen stands for all that. */
  periodMs: number
}

const MIN_UNSEEN_MS = 20
const MAX_ASKED = 8
/** So many stacks may be captured as a request starts, and so many again in each later run. */
const FIRST_CAPTURES = 64
const LATER_CAPTURES = 12
/** Work in longer pieces than this is not the overhead of making calls. */
const MAX_SHORT_RUN_MS = 20

/** Why a stack is captured: for any promise, for an await of a shared one, or for a call, loan or resource that starts. */
export type CaptureKind = 'any' | 'shared' | 'started'

export class Recording implements PendingOwner {
  /** The number of the run that is going on, or else of the last one. */
  runNumber = 0
  lastRunEnd: number
  shortRunsMs = 0
  runs: Run[] = []
  snapshots: WaitSnapshot[] = []
  readonly pending: PendingList = new PendingList()
  /** Those whose stacks may be needed: they were pending at a snapshot, or during a long run. */
  kept: Pending[] = []
  /** How many more stacks may be captured. */
  readonly captures: Record<CaptureKind, number>
  /** What profiling this request has cost, by estimate. */
  costMs = 0
  isOver = false
  /** The hooks were switched off while it was suspended, so its promises must be asked whether they have settled. */
  isUnobserved = false
  private hasRunUnseen = false
  private open: WaitSnapshot | undefined = undefined
  private lastSnapshotAt: number
  private readonly capturesFreely: boolean

  constructor(now: number, capturesFreely: boolean) {
    this.lastRunEnd = now
    this.lastSnapshotAt = now
    this.capturesFreely = capturesFreely
    this.captures = { any: capturesFreely ? FIRST_CAPTURES : 0, shared: FIRST_CAPTURES, started: FIRST_CAPTURES }
  }

  runBegins(now: number): void {
    if (this.isUnobserved) this.askPromises(now)
    if (this.hasRunUnseen) this.lastRunEnd = this.lastSnapshotAt = now
    this.isUnobserved = this.hasRunUnseen = false
    // No tick reached it in this suspension. The stacks that were captured earlier still serve.
    if (this.open === undefined && now - this.lastRunEnd >= MIN_UNSEEN_MS && !this.isOver) this.snapshot(now)
    this.runNumber++
    const { captures } = this
    if (this.capturesFreely) captures.any = Math.max(captures.any, LATER_CAPTURES)
    captures.shared = Math.max(captures.shared, LATER_CAPTURES)
    captures.started = Math.max(captures.started, LATER_CAPTURES)
    this.stillSuspended(now)
    this.open = undefined
  }

  addRun(run: Run): void {
    if (this.isOver) return
    this.runs.push(run)
    this.pending.sweep()
    this.lastRunEnd = Math.max(this.lastRunEnd, run.to)
    if (run.to - run.from <= MAX_SHORT_RUN_MS) this.shortRunsMs += run.to - run.from
  }

  end(pending: Pending, runNumber: number): void {
    this.pending.end(pending, runNumber)
  }

  keep(pending: Pending): void {
    if (pending.isKept || this.isOver) return
    pending.isKept = true
    this.kept.push(pending)
  }

  /** A probe's answer. */
  probed(pending: Pending, stack: CapturedStack): void {
    if (this.isOver) return
    pending.captured = stack
    pending.isProbed = true
    this.keep(pending)
  }

  /** Whether the request has run since its last snapshot. */
  get needsSnapshot(): boolean {
    return this.open === undefined && !this.hasRunUnseen
  }

  snapshot(now: number): void {
    const periodMs = now - this.lastSnapshotAt
    this.open = { at: now, from: this.lastRunEnd, to: now, afterRun: this.runNumber, periodMs }
    this.snapshots.push(this.open)
    for (const pending of this.pending.all()) if (pending.captured ?? pending.description) this.keep(pending)
    this.stillSuspended(now)
  }

  stillSuspended(now: number): void {
    if (this.open === undefined) return
    this.open.to = now
    this.lastSnapshotAt = now
  }

  /** How long ago the request was last known to be in the same suspension. */
  unconfirmedMs(now: number): number | undefined {
    return this.open && now - this.open.to
  }

  /** With the hooks off, ends what has settled. If anything has, the request has run unseen, and its snapshot ends. */
  askPromises(now: number): void {
    const asked = this.pending
      .all()
      .filter(pending => pending.kind === 'reaction')
      .slice(-MAX_ASKED)
    const settled = asked.filter(pending => !isPending(pending.promise as Promise<unknown>))
    for (const pending of settled) this.pending.end(pending, this.runNumber + 1)
    if (settled.length > 0 || asked.length === 0) {
      this.open = undefined
      this.hasRunUnseen = true
    }
    this.stillSuspended(now)
  }

  /** Where the request was waiting after one of its runs. */
  siteAfter(run: number, isCutShort: boolean): WaitSite | undefined {
    const pending = this.kept.filter(({ fromRun, toRun }) => fromRun <= run && run < toRun)
    return chooseSite(pending, isCutShort)
  }

  /** Once the snapshots are read, what has ended is no longer needed. */
  forgetEnded(): void {
    this.kept = this.kept.filter(pending => pending.isListed)
  }

  /** Lets go of all promises and stacks. A timer or a socket may keep a finished request's context for long. */
  release(): void {
    this.isOver = true
    for (const pending of this.kept) {
      pending.promise = pending.awaited = pending.captured = undefined
    }
    this.pending.clear()
    this.kept = []
    this.runs = []
    this.snapshots = []
  }
}
