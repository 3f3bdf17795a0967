// Keeps V8's sampling profiler running. It runs no JavaScript on top of the app's, and needs no add-on.
import type { Profiler, Session } from 'node:inspector'
import { performance } from 'node:perf_hooks'
import { type CallNode, samplesOf } from '../code/cpu-profile.js'

type Inspector = typeof import('node:inspector') & { console: Pick<Console, 'profile' | 'profileEnd'> }

/** Never disconnected: when any session disconnects, V8 forgets the object IDs that heap snapshots are compared by. */
let session: Session | undefined
let lastWindow = 0

/** Starting the profiler walks the whole heap, so it is never stopped: each window starts before the last one ends. */
export class CpuSampler {
  readonly #inspector: Inspector
  readonly #session: Session
  /** Unlike the titles of any other copy of splittime in this process. */
  readonly #prefix = `splittime-${Math.random().toString(36).slice(2)}-`
  #title: string
  #finished: Profiler.Profile | undefined
  /** What to add to V8's clock to get `performance.now()`. Each reading is a little too low, so the highest counts. */
  #offset = -Infinity

  /** Throws if the inspector cannot be used here. */
  constructor(intervalMs: number) {
    // Asking for the inspector under the permission model can abort the process.
    if (process.permission !== undefined) throw new Error("Node's permission model is on")
    this.#inspector = process.getBuiltinModule('node:inspector') as Inspector
    if (session === undefined) {
      session = new this.#inspector.Session()
      session.connect()
    }
    this.#session = session
    session.on('Profiler.consoleProfileFinished', this.#onFinished)
    session.post('Profiler.enable')
    session.post('Profiler.setSamplingInterval', { interval: intervalMs * 1000 })
    this.#title = this.#startWindow()
  }

  /** The samples since the last call, timed by `performance.now()`. */
  take(): { at: number; node: CallNode }[] {
    const next = this.#startWindow()
    const now = performance.now()
    this.#inspector.console.profileEnd(this.#title)
    this.#title = next
    const profile = this.#finished
    this.#finished = undefined
    if (profile === undefined) return []
    this.#offset = Math.max(this.#offset, now - profile.endTime / 1000)
    return samplesOf(profile).map(({ at, node }) => ({ at: at + this.#offset, node }))
  }

  stop(): void {
    this.#inspector.console.profileEnd(this.#title)
    this.#session.off('Profiler.consoleProfileFinished', this.#onFinished)
    this.#session.post('Profiler.disable')
  }

  #startWindow(): string {
    const title = `${this.#prefix}${++lastWindow}`
    this.#inspector.console.profile(title)
    return title
  }

  readonly #onFinished = ({ params }: { params: Profiler.ConsoleProfileFinishedEventDataType }): void => {
    if (params.title === this.#title) this.#finished = params.profile
  }
}
