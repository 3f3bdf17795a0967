// Finds stalls: stretches in which one task holds the event loop. A timer that comes late cannot tell that from a
// backlog of short tasks, so each sign that another task is running ends the stretch.
import { createHook, executionAsyncId, executionAsyncResource } from 'node:async_hooks'
import { performance } from 'node:perf_hooks'
import { currentExchange } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { type Caller, callerOf } from '../caller.js'
import type { Span } from '../spans.js'
import { noteStack } from './frames.js'
import type { Load } from './load.js'
import { BEAT_MS, ENDLESS_MS, Watchdog } from './watchdog.js'

const STALL_MS = 100
const MAX_STACKS = 16

/** A stall as it was seen. */
export interface RawStall extends Span {
  /** The request whose code it was. */
  by: Caller | undefined
  stacks: Error[]
}

export interface StallEvents {
  ended(sighting: RawStall): void
  /** Called in the middle of the stalling code. */
  endless(sighting: RawStall): void
}

/** A timer that a request set up keeps its context for ever, so only a request that may still be at work is blamed. */
function culprit(exchange: Exchange | undefined): Caller | undefined {
  return exchange?.outcome === undefined || exchange.outcome === 'aborted' ? callerOf(exchange) : undefined
}

/** Promise callbacks run back to back, and hold the loop together. */
const isPromiseJob = (): boolean => executionAsyncId() === 0 || executionAsyncResource() instanceof Promise

export class StallWatch {
  readonly #load: Load
  readonly #events: StallEvents
  readonly #watchdog = new Watchdog()
  /** With no watchdog, Node itself tells of each task. That costs more, and gives no stacks. */
  readonly #hook = createHook({ before: () => this.#taskBegins() })
  #hooked = false
  /** The last sign of life. The fields after it are what is known of the task that has run since. */
  #since = performance.now()
  #by: Caller | undefined = undefined
  #taskId = 0
  #probes = 0
  #stacks: Error[] = []
  #stackEvery = 1
  #saidEndless = false

  constructor(load: Load, events: StallEvents) {
    this.#load = load
    this.#events = events
  }

  /** Resolves with the reason, if there will be no stacks. */
  async start(fd: number): Promise<string | undefined> {
    let reason: string | undefined
    try {
      await this.#watchdog.start(lateMs => this.#probe(lateMs), fd)
    } catch (error) {
      reason = (error as Error).message
      this.#hooked = true
      this.#hook.enable()
    }
    this.#since = performance.now()
    return reason
  }

  stop(): Promise<void> {
    this.#hook.disable()
    return this.#watchdog.stop()
  }

  /** Another task is running than at the last sign. If a request has just arrived, it is that one's. */
  signOfLife(now: number, arrived?: Caller): void {
    this.#watchdog.signOfLife()
    this.#endTask(now)
    if (this.#hooked) this.#by = arrived
  }

  mayBeStalled(now: number): boolean {
    return now - this.#since > BEAT_MS * 2
  }

  #endTask(at: number): void {
    if (at < this.#since) return
    const sighting = at - this.#since >= STALL_MS ? this.#sighting(at) : undefined
    this.#since = at
    this.#by = undefined
    if (this.#probes > 0) {
      this.#probes = 0
      this.#stacks = []
      this.#stackEvery = 1
      this.#saidEndless = false
    }
    if (sighting !== undefined && sighting.to - sighting.from >= STALL_MS) this.#events.ended(sighting)
  }

  #sighting(to: number): RawStall {
    return { from: Math.max(this.#since, this.#load.workingSince()), to, by: this.#by, stacks: this.#stacks }
  }

  #taskBegins(): void {
    const by = culprit(currentExchange())
    if (by === this.#by && isPromiseJob()) return
    this.#endTask(performance.now())
    this.#by = by
  }

  /** Runs on top of whatever the thread is doing. Native code makes it late, and it then runs as that returns. */
  #probe(lateMs: number): void {
    const now = performance.now()
    const askedAt = now - lateMs
    // Whatever it was asked about has ended, and a later task is not to blame.
    if (askedAt < this.#since) return
    const exchange = currentExchange()
    const by = culprit(exchange)
    const taskId = isPromiseJob() ? 0 : executionAsyncId()
    const sameTask = by === this.#by && (by !== undefined || taskId === this.#taskId || taskId * this.#taskId === 0)
    // Between tasks there is no context, and a late probe that lands there says nothing of the task before.
    const betweenTasks = exchange === undefined && executionAsyncId() === 0 && lateMs > BEAT_MS
    if (this.#probes > 0 && !sameTask) {
      if (betweenTasks) return
      this.#endTask(askedAt - BEAT_MS / 2)
    }
    this.#by = by
    this.#taskId = taskId
    this.#keepStack()
    if (this.#saidEndless || now - this.#since < ENDLESS_MS) return
    this.#saidEndless = true
    const sighting = this.#sighting(now)
    // Of one that was this late, the watchdog has told already.
    if (lateMs < ENDLESS_MS && now - sighting.from >= ENDLESS_MS - BEAT_MS * 2) this.#events.endless(sighting)
  }

  /** Evenly spaced, however long the stall is. */
  #keepStack(): void {
    if (this.#probes++ % this.#stackEvery !== 0) return
    if (this.#stacks.push(noteStack()) < MAX_STACKS) return
    this.#stacks = this.#stacks.filter((_, at) => at % 2 === 0)
    this.#stackEvery *= 2
  }
}
