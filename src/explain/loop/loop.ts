// What the event loop has been doing. There is one for the process, however many apps it serves.
import { performance } from 'node:perf_hooks'
import { runIn } from '../../wire/context.js'
import type { Caller } from '../caller.js'
import type { Span } from '../spans.js'
import { commonestPlace, type Place } from './frames.js'
import { Pauses } from './gc.js'
import { History } from './history.js'
import { Load } from './load.js'
import { RecentStalls } from './recent-stalls.js'
import { type RawStall, StallWatch } from './stalls.js'
import { BEAT_MS } from './watchdog.js'

/** The request that stalled the loop. A copy, so that the history keeps no request alive. */
export interface Culprit {
  serial: number
  reqId: string
  method: string
  route: string | undefined
}

export interface Stall extends Span {
  where: Place['where']
  by: Culprit | undefined
}

export interface LoopEvents {
  beat(now: number): void
  stall(stall: Stall, stack: Place['stack'], ongoing: boolean): void
}

function culpritOf(caller: Caller | undefined): Culprit | undefined {
  if (caller === undefined) return undefined
  const { id, method, route } = caller.subject
  return { serial: caller.serial, reqId: id, method, route }
}

export class Loop {
  readonly pauses: Pauses = new Pauses()
  readonly load: Load = new Load()
  readonly recentStalls: RecentStalls = new RecentStalls()
  readonly watch: StallWatch
  readonly #stalls = new History<Stall>(4096)
  readonly #events: LoopEvents
  readonly #timer: NodeJS.Timeout
  /** Stalls that have ended but are not yet named: their stacks are not read in the middle of the app's code. */
  readonly #fresh: RawStall[] = []

  constructor(events: LoopEvents) {
    this.#events = events
    this.watch = new StallWatch(this.load, {
      ended: sighting => this.#ended(sighting),
      endless: sighting => this.#report(sighting, true),
    })
    this.#timer = setInterval(() => this.#beat(), BEAT_MS).unref()
    process.prependListener('exit', this.#onExit)
  }

  /** Brings the load up to date, unless that would cut short what is known of a stall that is going on. */
  catchUp(to: number): void {
    if (!this.watch.mayBeStalled(to)) this.load.read(performance.now())
  }

  stallsDuring(from: number, to: number): Stall[] {
    this.#nameFresh()
    return this.#stalls.during(from, to)
  }

  stop(): Promise<void> {
    clearInterval(this.#timer)
    process.off('exit', this.#onExit)
    this.#nameFresh()
    this.pauses.stop()
    return this.watch.stop()
  }

  #beat(): void {
    const now = performance.now()
    this.watch.signOfLife(now)
    this.load.read(now)
    this.#events.beat(now)
  }

  readonly #onExit = (): void => {
    this.watch.signOfLife(performance.now())
    this.#nameFresh()
  }

  #ended(sighting: RawStall): void {
    const ms = sighting.to - sighting.from
    this.load.stalled(ms)
    this.recentStalls.stalled(ms, sighting.to)
    if (this.#fresh.push(sighting) === 1) setImmediate(() => this.#nameFresh())
  }

  #nameFresh(): void {
    for (const sighting of this.#fresh.splice(0)) this.#stalls.add(this.#report(sighting, false))
  }

  #report({ from, to, by, stacks }: RawStall, ongoing: boolean): Stall {
    const { where, stack } = commonestPlace(stacks)
    const stall = { from, to, where, by: culpritOf(by) }
    // Outside any request, or a logger's mixin would give the line the ID of whichever one noticed.
    runIn(undefined, () => this.#events.stall(stall, stack, ongoing))
    return stall
  }
}
