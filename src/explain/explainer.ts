// The way in to `explain`. Nothing in this folder is loaded unless that option is on.
import type { Log } from '../log/log.js'
import { ExplainMetrics } from '../metrics/explain-metrics.js'
import type { HttpMetrics } from '../metrics/http-metrics.js'
import { runIn, trackRequests } from '../wire/context.js'
import type { Exchange } from '../wire/exchange.js'
import type { Subject } from './caller.js'
import { watchCalls } from './calls/watch.js'
import { InFlight } from './in-flight.js'
import { Loop } from './loop/loop.js'
import { probeWorks } from './profiler/await-probe.js'
import { CpuHistory } from './profiler/cpu-history.js'
import { CpuSampler } from './profiler/cpu-sampler.js'
import { Profiler } from './profiler/profiler.js'
import { StallLines } from './stall-lines.js'
import { Trace, type TraceDeps } from './trace.js'

const clamp = (value: number, min: number, max: number): number => Math.min(max, Math.max(min, value))

/** What is watched once for the process, for as long as any app wants it. */
class Watchers {
  readonly apps = new Set<Explainer>()
  readonly inFlight = new InFlight<Trace>()
  readonly loop: Loop
  readonly profiler: Profiler
  readonly #stopCalls: () => void

  /** The lower `slowMs` is, the more often a request must be sampled. Each CPU sample costs, even in an idle process. */
  constructor(log: Log, slowMs: number) {
    const lines = new StallLines()
    // Apps may share a logger or a registry, which must hear of a stall once.
    const logs = (): Log[] => [...new Map(Array.from(this.apps, app => [app.log.destination, app.log])).values()]
    const warn = (message: string): void => (logs()[0] ?? log).line('warn', {}, message)
    trackRequests()
    this.loop = new Loop(startSampling(clamp(Math.round(slowMs / 10), 15, 50), warn), clamp(slowMs / 20, 10, 20), {
      tick: now => {
        this.profiler.tick()
        this.inFlight.lookAtEach(now)
        return this.inFlight.members.length > 0 || !this.profiler.isQuiet
      },
      oldestStart: now => this.inFlight.oldestStart(now),
      stall: (stall, stack) => {
        lines.write(logs(), stall, stack)
        const counters = new Set(Array.from(this.apps, app => app.metrics))
        for (const metrics of counters) metrics.stall(stall.by?.subject.route, (stall.to - stall.from) / 1000)
      },
    })
    this.profiler = new Profiler(this.loop.timeline, () => this.inFlight.members.map(trace => trace.recording))
    this.#stopCalls = watchCalls(warn)
    void probeWorks().then(works => {
      this.profiler.canProbe = works
      if (!works) warn('explain cannot read async stacks on this version of Node, so some waits will have no line')
    })
  }

  stop(): Promise<void> {
    this.#stopCalls()
    this.profiler.stop()
    return this.loop.stop()
  }
}

function startSampling(intervalMs: number, warn: (message: string) => void): CpuHistory {
  try {
    return new CpuHistory(new CpuSampler(intervalMs))
  } catch (error) {
    warn(`Stalls and CPU work will have no stacks, as V8's profiler cannot run: ${(error as Error).message}`)
    return new CpuHistory(undefined)
  }
}

let watchers: Watchers | undefined

/** Explains the slow requests of one app. */
export class Explainer implements TraceDeps {
  readonly log: Log
  readonly metrics: ExplainMetrics
  readonly loop: Loop
  readonly profiler: Profiler
  readonly inFlight: InFlight<Trace>
  readonly #watchers: Watchers
  #hasHadRequest = false

  /** `slowMs` is the lowest limit that is known ahead. */
  constructor(log: Log, metrics: HttpMetrics, slowMs: number) {
    watchers ??= new Watchers(log, slowMs)
    watchers.apps.add(this)
    this.#watchers = watchers
    this.log = log
    this.metrics = ExplainMetrics.of(metrics)
    this.loop = watchers.loop
    this.profiler = watchers.profiler
    this.inFlight = watchers.inFlight
  }

  trace(exchange: Exchange, subject: Subject, start: number): Trace {
    if (!this.#hasHadRequest) {
      this.#hasHadRequest = true
      // A thread costs about 10 MB, which a process that never serves a request need not pay.
      runIn(undefined, () => this.loop.watchdog.start(this.log.descriptor))
    }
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
