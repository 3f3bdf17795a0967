// Divides the event loop's time into runs, each of which belongs to one request or to none. A long run is a stall.
import type { Subject } from '../caller.js'
import type { Recording, Run } from '../profiler/recording.js'
import type { RequestRef } from '../request-ref.js'
import type { Span } from '../spans.js'
import { History } from './history.js'
import { correctIdleTime, idleTime } from './idle-time.js'
import type { Load } from './load.js'

export const STALL_MS = 100
/** A shorter run is not worth remembering for a request to claim. */
const MIN_CLAIMED_MS = 0.05
/** More than rounding can add to the idle time. */
const MIN_WAIT_MS = 0.001
const MAX_SOCKET_RUNS = 4096

/** What the timeline needs of a request. */
export interface RunOwner {
  readonly start: number
  readonly subject: Subject
  ref(): RequestRef
  /** Made at the first call. */
  record(now: number): Recording
}

/** A stall as it was seen, before its stacks are read. */
export interface RawStall extends Span {
  by: RequestRef | undefined
}

export interface TimelineEvents {
  /** A run has begun. The watchdog takes this as a sign of life. */
  began(now: number, owner: RunOwner | undefined): void
  ran(run: Run): void
  stalled(stall: RawStall): void
}

/** Work that a socket did as no request. */
interface SocketRun extends Span {
  socket: object | undefined
  run: Run
  stall: RawStall | undefined
}

export class Timeline {
  /** Whether hooks report each callback. If not, only arrivals, calls, endings and ticks divide the time. */
  isExact = false
  owner: RunOwner | undefined = undefined
  recording: Recording | undefined = undefined
  since: number
  callbackEndedAt = 0
  /** When the event that the current callback handles was ready, if that is known. */
  readyAt: number | undefined = undefined
  /** The socket that the current callback reads, if it belongs to no request. */
  socket: object | undefined = undefined
  readonly socketRuns: History<SocketRun> = new History(MAX_SOCKET_RUNS)
  /** Its runs have been claimed, and none has been added since. One read may wake thousands of requests. */
  private claimedSocket: object | undefined = undefined
  private idleAtSince = 0
  private idleWhenAsked = -1
  private readonly load: Load
  private readonly events: TimelineEvents

  constructor(load: Load, events: TimelineEvents, now: number) {
    this.load = load
    this.events = events
    this.since = now
  }

  setExact(isExact: boolean, now: number): void {
    const { owner } = this
    this.begin(now, undefined)
    this.isExact = isExact
    this.idleAtSince = idleTime()
    this.socket = this.readyAt = undefined
    if (!isExact) this.owner = owner
  }

  /** Ends the current run and begins one of `owner`'s. */
  begin(now: number, owner: RunOwner | undefined): void {
    if (this.isExact) {
      this.endRun(now)
      this.recording = owner?.record(now)
      if (owner !== undefined) this.resume(owner, this.recording as Recording, now)
    } else if (now - this.since >= STALL_MS) {
      this.endUnseenRun(now)
    }
    this.owner = owner
    this.since = now
    this.events.began(now, this.isExact ? owner : undefined)
  }

  /** With no hooks: this request's code is running now, so a stall that has only just ended was its own. */
  seenAtWork(now: number, owner: RunOwner): void {
    if (this.isExact) return
    this.owner = owner
    this.begin(now, undefined)
  }

  /** Whether the loop has not been idle since this was last asked. Only known while the hooks are on. */
  isBackToBack(): boolean {
    const was = this.idleWhenAsked
    this.idleWhenAsked = this.idleAtSince
    return was === this.idleAtSince
  }

  private endRun(now: number): void {
    const countedMs = idleTime() - this.idleAtSince
    if (countedMs > MIN_WAIT_MS && this.callbackEndedAt >= this.since)
      correctIdleTime(now, now - this.callbackEndedAt, countedMs)
    const idle = idleTime()
    const { since: from, recording, socket } = this
    // The loop goes idle only after the run's work.
    const to = Math.max(from, now - (idle - this.idleAtSince))
    this.idleAtSince = idle
    this.recording = undefined
    const stall = to - from >= STALL_MS ? { from, to, by: this.owner?.ref() } : undefined
    if (recording !== undefined || (socket !== undefined && to - from >= MIN_CLAIMED_MS)) {
      const run = { from, to, owner: recording, number: recording?.runNumber ?? 0, readyAt: this.readyAt }
      if (recording !== undefined) {
        recording.addRun(run)
      } else {
        this.socketRuns.add({ from, to, socket, run, stall })
        this.claimedSocket = undefined
      }
      this.events.ran(run)
    }
    if (stall !== undefined) this.events.stalled(stall)
  }

  private endUnseenRun(to: number): void {
    const from = Math.max(this.since, this.load.workingSince())
    if (to - from >= STALL_MS) this.events.stalled({ from, to, by: this.owner?.ref() })
  }

  /** A shared connection parses a result as no request. That work belongs to the request that the result then wakes. */
  private resume(owner: RunOwner, recording: Recording, now: number): void {
    recording.runBegins(now)
    if (this.socket === undefined || this.socket === this.claimedSocket) return
    this.claimedSocket = this.socket
    for (const { socket, run, stall } of this.socketRuns.during(owner.start, now)) {
      if (socket !== this.socket || run.owner !== undefined || run.from < owner.start) continue
      run.owner = recording
      run.number = recording.runNumber
      run.readyAt = run.from
      recording.addRun(run)
      if (stall !== undefined) stall.by = owner.ref()
    }
  }
}
