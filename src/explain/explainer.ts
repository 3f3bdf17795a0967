// The way in to `explain`. Nothing in this folder is loaded unless that option is on.
import type { Log } from '../log/log.js'
import { ExplainMetrics } from '../metrics/explain-metrics.js'
import type { HttpMetrics } from '../metrics/http-metrics.js'
import { trackRequests } from '../wire/context.js'
import type { Exchange } from '../wire/exchange.js'
import type { Subject } from './caller.js'
import { watchCalls } from './calls/watch.js'
import { InFlight } from './in-flight.js'
import { Loop } from './loop/loop.js'
import { StallLines } from './stall-lines.js'
import { Trace, type TraceDeps } from './trace.js'

/** What is watched once for the process, for as long as any app wants it. */
class Watchers {
  readonly apps = new Set<Explainer>()
  readonly inFlight = new InFlight<Trace>()
  readonly loop: Loop
  readonly started: Promise<void>
  readonly #stopCalls: () => void

  constructor(log: Log) {
    const lines = new StallLines()
    // Apps may share a logger or a registry, which must hear of a stall once.
    const logs = (): Log[] => [...new Map(Array.from(this.apps, app => [app.log.destination, app.log])).values()]
    const warn = (message: string): void => (logs()[0] ?? log).line('warn', {}, message)
    trackRequests()
    this.loop = new Loop({
      beat: () => this.inFlight.lookAround(),
      stall: (stall, stack, ongoing) => {
        lines.write(logs(), stall, stack, ongoing)
        if (ongoing) return
        const counters = new Set(Array.from(this.apps, app => app.metrics))
        for (const metrics of counters) metrics.stall(stall.by?.route, (stall.to - stall.from) / 1000)
      },
    })
    this.#stopCalls = watchCalls(warn)
    this.started = this.loop.watch.start(log.isPlain ? 1 : 2).then(reason => {
      if (reason !== undefined) warn(`Stalls will have no stacks, as the watchdog thread cannot run: ${reason}`)
    })
  }

  stop(): Promise<void> {
    this.#stopCalls()
    return this.loop.stop()
  }
}

let watchers: Watchers | undefined

/** Explains the slow requests of one app. */
export class Explainer implements TraceDeps {
  readonly log: Log
  readonly metrics: ExplainMetrics
  readonly loop: Loop
  readonly inFlight: InFlight<Trace>
  readonly #watchers: Watchers

  static async start(log: Log, metrics: HttpMetrics): Promise<Explainer> {
    const explainer = new Explainer(log, ExplainMetrics.of(metrics))
    await explainer.#watchers.started
    return explainer
  }

  private constructor(log: Log, metrics: ExplainMetrics) {
    watchers ??= new Watchers(log)
    watchers.apps.add(this)
    this.#watchers = watchers
    this.log = log
    this.metrics = metrics
    this.loop = watchers.loop
    this.inFlight = watchers.inFlight
  }

  trace(exchange: Exchange, subject: Subject, start: number): Trace {
    return new Trace(this, exchange, subject, start)
  }

  async stop(): Promise<void> {
    const { apps } = this.#watchers
    if (apps.size === 1 && apps.has(this)) {
      watchers = undefined
      await this.#watchers.stop()
    }
    apps.delete(this)
  }
}
