// Keeps V8's sampling profiler running. It runs no JavaScript on top of the app's, and needs no add-on.
import type { Profiler, Session } from 'node:inspector'
import { performance } from 'node:perf_hooks'
import { type CallNode, samplesOf } from '../code/cpu-profile.js'
import { wakeBeforeSamples } from '../loop/idle-time.js'

type Inspector = typeof import('node:inspector') & { console: Pick<Console, 'profile' | 'profileEnd'> }

/** Never disconnected: when any session disconnects, V8 forgets the object IDs that heap snapshots are compared by. */
let session: Session | undefined
/** What to add to V8's clock to get `performance.now()`. Each reading is a little too low, so the highest counts. */
let clockOffset = -Infinity

interface Windows {
  /** Ends the current window of samples, starts another, and returns the profile of the one that ended. */
  next(): Profiler.Profile | undefined
  stop(): void
}

/** Starting the profiler walks the whole heap. With `console.profile` it never stops, as windows can overlap. */
function overlappingWindows(session: Session, { console }: Inspector): Windows {
  // Unlike the titles of any other copy of splittime in this process.
  const prefix = `splittime-${Math.random().toString(36).slice(2)}-`
  let count = 0
  let finished: Profiler.Profile | undefined
  const onFinished = ({ params }: { params: Profiler.ConsoleProfileFinishedEventDataType }): void => {
    if (params.title?.startsWith(prefix)) finished = params.profile
  }
  session.on('Profiler.consoleProfileFinished', onFinished)
  console.profile(prefix + count)
  return {
    next() {
      console.profile(prefix + ++count)
      console.profileEnd(prefix + (count - 1))
      const profile = finished
      finished = undefined
      return profile
    },
    stop() {
      console.profileEnd(prefix + count)
      session.off('Profiler.consoleProfileFinished', onFinished)
    },
  }
}

/** Slower, but private to this session. */
function separateWindows(session: Session): Windows {
  session.post('Profiler.start')
  return {
    next() {
      let profile: Profiler.Profile | undefined
      session.post('Profiler.stop', (_error, result) => {
        profile = result?.profile
      })
      session.post('Profiler.start')
      return profile
    },
    stop: () => session.post('Profiler.stop'),
  }
}

/** V8 sends `console.profile` windows to every session. Node's own profilers print them, and a debugger lists them. */
function hasOtherProfiler(inspector: Inspector): boolean {
  const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`
  return Boolean(inspector.url() || process.env.NODE_V8_COVERAGE) || /--cpu[-_]prof|-test-coverage/.test(flags)
}

export class CpuSampler {
  readonly #windows: Windows
  readonly #stopWaking: () => void

  /** Throws if the inspector cannot be used here. */
  constructor(intervalMs: number) {
    // Asking for the inspector under the permission model can abort the process.
    if (process.permission !== undefined) throw new Error("Node's permission model is on")
    const inspector = process.getBuiltinModule('node:inspector') as Inspector
    if (session === undefined) {
      session = new inspector.Session()
      session.connect()
    }
    session.post('Profiler.enable')
    session.post('Profiler.setSamplingInterval', { interval: intervalMs * 1000 })
    this.#windows = hasOtherProfiler(inspector) ? separateWindows(session) : overlappingWindows(session, inspector)
    this.#stopWaking = wakeBeforeSamples(intervalMs)
  }

  /** The samples since the last call, timed by `performance.now()`. */
  take(): { at: number; node: CallNode }[] {
    const now = performance.now()
    const profile = this.#windows.next()
    if (profile === undefined) return []
    clockOffset = Math.max(clockOffset, now - profile.endTime / 1000)
    return samplesOf(profile).map(({ at, node }) => ({ at: at + clockOffset, node }))
  }

  stop(): void {
    this.#stopWaking()
    this.#windows.stop()
    session?.post('Profiler.disable')
  }
}
