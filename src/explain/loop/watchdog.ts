// A second thread that notices when the main one shows no sign of life, and interrupts it to run a probe. The inspector
// can do that from inside the process: no debug port is opened.
import { once } from 'node:events'
import { runInThisContext } from 'node:vm'
import { isMainThread, Worker } from 'node:worker_threads'

/** How often the main thread shows that it lives when it has nothing to do, and the watchdog looks. */
export const BEAT_MS = 20
/** A stall that has lasted this long is reported without waiting for its end. */
export const ENDLESS_MS = 5000

const [SIGNS, ANSWERS] = [0, 1]

/**
 * The thread's program, as text so that a bundler needs to know nothing of it. It is connected only while it asks, since
 * Node would not exit without a word while a session is open. Native code cannot be interrupted, so a stall that stays
 * in it can only be reported from here.
 */
const PROGRAM = `
const { parentPort, workerData: { cells, probe, fd } } = require('node:worker_threads')
const { Session } = require('node:inspector')
const session = new Session()
const now = () => Number(process.hrtime.bigint()) / 1e6
function ask(expression) {
  session.connectToMainThread()
  session.post('Runtime.evaluate', { expression, silent: true })
  session.disconnect()
}
ask('0')
let signs, silentSince = now(), asked = 0, askedAt = 0, reported = false
setInterval(() => {
  const latest = Atomics.load(cells, ${SIGNS})
  if (latest !== signs) {
    signs = latest
    silentSince = now()
    reported = false
  } else if (Atomics.load(cells, ${ANSWERS}) === asked) {
    asked++
    askedAt = now()
    ask('globalThis[Symbol.for("' + probe + '")]?.(' + askedAt + ')')
  } else if (!reported && now() - Math.max(askedAt, silentSince) > ${ENDLESS_MS}) {
    reported = true
    const { pid } = process, hostname = require('node:os').hostname(), stallMs = Math.round(now() - silentSince)
    const line = { level: 40, time: Date.now(), pid, hostname, stallMs, ongoing: true, msg: 'stall' }
    try { require('node:fs').writeSync(fd, JSON.stringify(line) + '\\n') } catch {}
  }
}, ${BEAT_MS})
parentPort.postMessage('ready')
`

export class Watchdog {
  readonly #cells = new Int32Array(new SharedArrayBuffer(8))
  /** Unlike any other copy's of splittime in this process. */
  readonly #name = `splittime.probe.${Math.random().toString(36).slice(2)}`
  #worker: Worker | undefined

  signOfLife(): void {
    // Twice for each request, and only this thread writes it, so it does without `Atomics`.
    ;(this.#cells[SIGNS] as number)++
  }

  /**
   * `probe` is told how long ago it was asked for. `fd` takes the lines that the main thread cannot write.
   * Rejects if the watchdog cannot run here.
   */
  async start(probe: (lateMs: number) => void, fd: number): Promise<void> {
    if (!isMainThread) throw new Error('this is a worker thread')
    // Even where workers are allowed: asking for the inspector there aborts the process.
    if (process.permission !== undefined) throw new Error("Node's permission model is on")
    // A test runner may give this module a global object of its own.
    Object.defineProperty(runInThisContext('globalThis'), Symbol.for(this.#name), {
      configurable: true,
      value: (askedAt: number): void => {
        try {
          probe(Number(process.hrtime.bigint()) / 1e6 - askedAt)
        } finally {
          Atomics.add(this.#cells, ANSWERS, 1)
        }
      },
    })
    const workerData = { cells: this.#cells, probe: this.#name, fd }
    // With none of the app's preloads, and no part in its standard streams.
    const worker = new Worker(PROGRAM, { eval: true, workerData, execArgv: [], env: {}, stdout: true, stderr: true })
    this.#worker = worker
    await once(worker, 'message')
    // If it fails later, stalls are still timed.
    worker.on('error', () => {}).unref()
  }

  async stop(): Promise<void> {
    await this.#worker?.terminate()
    Reflect.deleteProperty(runInThisContext('globalThis'), Symbol.for(this.#name))
  }
}
