import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import type { Writable } from 'node:stream'
import { UsageError } from '../../src/tools/terminal/flags.js'
import { type Command, REFUSED, type Reading, type Setup, WAKE_FD } from './protocol.js'

const PATIENCE_MS = 60_000
const KEPT_STDERR = 4000

// V8 takes a process that waits for its turn for an idle one, and shrinks its young generation: it then collected seven
// times as often as under steady load. 16 MiB is what a busy server grows to on Node 20.
const HEAP_OF_A_BUSY_SERVER = ['--min-semi-space-size=16', '--max-semi-space-size=16', '--no-memory-reducer']

/** The harness's end of one contender's process, whose standard output is a real file. */
export class ContenderProcess {
  readonly #name: string
  readonly #child: ChildProcess
  readonly #waker: Writable
  readonly #ended: Promise<unknown>
  #stderr = ''
  #resting = false

  constructor(setup: Setup, logFile: string) {
    const log = openSync(logFile, 'w')
    this.#name = setup.name
    this.#child = fork(new URL('./server.js', import.meta.url), [JSON.stringify(setup)], {
      stdio: ['ignore', log, 'pipe', 'ipc', 'pipe'],
      execArgv: [...HEAP_OF_A_BUSY_SERVER, ...process.execArgv],
      env: { NODE_ENV: 'production', ...process.env },
    })
    closeSync(log)
    this.#child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-KEPT_STDERR)
    })
    // A process that is gone shows in `reading`, with its own last words.
    this.#waker = (this.#child.stdio[WAKE_FD] as Writable).on('error', () => {})
    this.#ended = new Promise(resolve => this.#child.on('close', resolve).on('error', resolve))
  }

  /** The next thing that the process says; its first is that it listens. */
  reading(): Promise<Reading> {
    return new Promise((resolve, reject) => {
      const fail = (what: string): void =>
        reject(new Error(`the contender ${this.#name} ${what}\n${this.#stderr}`.trim()))
      const timer = setTimeout(fail, PATIENCE_MS, `did not answer in ${PATIENCE_MS / 1000} s`).unref()
      this.#ended.then(() => {
        const { exitCode, signalCode } = this.#child
        if (exitCode === REFUSED) reject(new UsageError(this.#stderr))
        else fail(`ended early (${signalCode ?? `exit code ${exitCode}`})`)
      })
      once(this.#child, 'message').then(([reading]) => {
        clearTimeout(timer)
        resolve(reading)
      }, reject)
    })
  }

  wake(): void {
    if (this.#resting) this.#waker.write('.')
    this.#resting = false
  }

  async ask(command: Command): Promise<Reading> {
    this.wake()
    this.#child.send(command, () => {})
    this.#resting = command === 'rest'
    const reading = await this.reading()
    if (command === 'close') await this.#ended
    return reading
  }

  kill(): void {
    this.#child.kill('SIGKILL')
  }
}
