import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import type { Writable } from 'node:stream'
import { UsageError } from '../../src/tools/terminal/flags.js'
import {
  type ContenderCommand,
  type ContenderSetup,
  type ContenderStatus,
  USAGE_EXIT_CODE,
  WAKE_FD,
} from './protocol.js'

const REPLY_TIMEOUT_MS = 60_000
const MAX_STDERR_LENGTH = 4000

// V8 treats a process that waits for its turn as idle, and shrinks its young generation. It then collects about seven
// times as often as under steady load. 16 MiB is what a busy server grows to on Node 20.
const HEAP_OF_A_BUSY_SERVER = ['--min-semi-space-size=16', '--max-semi-space-size=16', '--no-memory-reducer']

/** Starts one contender's process, with a file as its standard output, and sends it commands. */
export class ContenderProcess {
  readonly #name: string
  readonly #child: ChildProcess
  readonly #waker: Writable
  readonly #ended: Promise<unknown>
  #stderr = ''
  #paused = false

  constructor(setup: ContenderSetup, logFile: string) {
    const log = openSync(logFile, 'w')
    this.#name = setup.name
    this.#child = fork(new URL('./server.js', import.meta.url), [JSON.stringify(setup)], {
      stdio: ['ignore', log, 'pipe', 'ipc', 'pipe'],
      execArgv: [...HEAP_OF_A_BUSY_SERVER, ...process.execArgv],
      env: { NODE_ENV: 'production', ...process.env },
    })
    closeSync(log)
    this.#child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-MAX_STDERR_LENGTH)
    })
    // Write errors are ignored: `nextStatus` reports a process that has ended, with its standard error.
    this.#waker = (this.#child.stdio[WAKE_FD] as Writable).on('error', () => {})
    this.#ended = new Promise(resolve => this.#child.on('close', resolve).on('error', resolve))
  }

  /** Waits for the process's next message. The first one means that it is listening. */
  nextStatus(): Promise<ContenderStatus> {
    return new Promise((resolve, reject) => {
      const fail = (what: string): void =>
        reject(new Error(`the contender ${this.#name} ${what}\n${this.#stderr}`.trim()))
      const timer = setTimeout(fail, REPLY_TIMEOUT_MS, `did not answer in ${REPLY_TIMEOUT_MS / 1000} s`).unref()
      this.#ended.then(() => {
        const { exitCode, signalCode } = this.#child
        if (exitCode === USAGE_EXIT_CODE) reject(new UsageError(this.#stderr))
        else fail(`ended early (${signalCode ?? `exit code ${exitCode}`})`)
      })
      once(this.#child, 'message').then(([status]) => {
        clearTimeout(timer)
        resolve(status)
      }, reject)
    })
  }

  wake(): void {
    if (this.#paused) this.#waker.write('.')
    this.#paused = false
  }

  async ask(command: ContenderCommand): Promise<ContenderStatus> {
    this.wake()
    this.#child.send(command, () => {})
    this.#paused = command === 'pause'
    const status = await this.nextStatus()
    if (command === 'close') await this.#ended
    return status
  }

  kill(): void {
    this.#child.kill('SIGKILL')
  }
}
