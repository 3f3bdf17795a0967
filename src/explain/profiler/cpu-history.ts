// The latest CPU samples, each with the request's run that it fell in.
import { performance } from 'node:perf_hooks'
import type { CallNode } from '../code/cpu-profile.js'
import { isApp, type Stack } from '../code/stacks.js'
import { History } from '../loop/history.js'
import type { Span } from '../spans.js'
import { Allowance } from './budget.js'
import type { CpuSampler } from './cpu-sampler.js'
import type { Run } from './recording.js'

const MAX_SAMPLES = 4096
/** V8 keeps a window's samples until it ends. */
const MAX_WINDOW_MS = 5000

/** A sample is a moment: `from` and `to` are the same. */
export class CpuSample implements Span {
  readonly from: number
  readonly to: number
  readonly node: CallNode
  readonly run: Run | undefined
  private joined: Stack | undefined = undefined

  constructor(at: number, node: CallNode, run: Run | undefined) {
    this.from = this.to = at
    this.node = node
    this.run = run
  }

  /** A library that works in callbacks of its own has no caller on the stack. The line that awaits it stands in. */
  stack(): Stack {
    const stack = this.joined ?? this.node.stack()
    if (this.run?.owner === undefined || this.run.owner.isOver || stack.some(isApp)) return stack
    const caller = this.run.owner.siteAfter(this.run.number - 1, true)?.stack
    if (caller === undefined) return stack
    this.joined = [...stack, ...caller.slice(caller.findIndex(isApp))]
    return this.joined
  }
}

export class CpuHistory {
  readonly #sampler: CpuSampler | undefined
  readonly #samples = new History<CpuSample>(MAX_SAMPLES)
  /** Ending a window early costs a fraction of a millisecond, which thousands of slow requests must not each pay. */
  readonly #allowance = new Allowance(200, 0.005)
  #runs: Run[] = []
  #takenAt = performance.now()
  #tickedAt = this.#takenAt

  constructor(sampler: CpuSampler | undefined) {
    this.#sampler = sampler
  }

  addRun(run: Run): void {
    if (this.#sampler !== undefined) this.#runs.push(run)
  }

  tick(now: number): void {
    this.#allowance.refill(now - this.#tickedAt)
    this.#tickedAt = now
    if (now - this.#takenAt >= MAX_WINDOW_MS) this.#take()
  }

  during(from: number, to: number): CpuSample[] {
    if (to > this.#takenAt && this.#allowance.leftMs > 0) {
      const start = performance.now()
      this.#take()
      this.#allowance.leftMs -= Math.min(5, performance.now() - start)
    }
    return this.#samples.during(from, to)
  }

  forgetBefore(time: number): void {
    this.#samples.forgetBefore(time)
  }

  stop(): void {
    this.#sampler?.stop()
  }

  #take(): void {
    const runs = this.#runs
    let next = 0
    this.#runs = []
    this.#takenAt = performance.now()
    for (const { at, node } of this.#sampler?.take() ?? []) {
      while ((runs[next]?.to ?? Infinity) < at) next++
      const run = runs[next]
      this.#samples.add(new CpuSample(at, node, run !== undefined && run.from <= at ? run : undefined))
    }
  }
}
