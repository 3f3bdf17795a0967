import { randomUUID } from 'node:crypto'
import type { Entry } from '../logs/entry.js'
import type { Input } from '../logs/input/files.js'
import { readToEnd, type Warn } from '../logs/job.js'
import { LogReader } from '../logs/read.js'
import type { Tally } from '../logs/tally.js'
import type { StoreSnapshot } from './store/snapshot.js'
import type { Store } from './store/store.js'

const MAX_WARNINGS = 3

export interface FollowedLogOptions {
  inputs: Input[]
  store: Store
  warn: Warn
  /** Adds the entries to the store. Reading waits for it. */
  onEntries(entries: Entry[]): void | Promise<void>
}

/** Follows log files or a pipe into a store, and knows how far it has come. */
export class FollowedLog {
  readonly inputs: Input[]
  readonly store: Store
  /** The last few. */
  warnings: string[] = []
  bytesRead = 0
  hasEnded = false
  /** Why reading stopped early. */
  failure: string | undefined
  readonly #stop = new AbortController()
  /** Keeps versions distinct when the command is restarted on the same port. */
  readonly #id = randomUUID()
  readonly #reader: LogReader
  readonly #warn: Warn
  readonly #size: number
  #updates = 0
  #latest: { version: string; snapshot: StoreSnapshot } | undefined

  constructor({ inputs, store, warn, onEntries }: FollowedLogOptions) {
    this.inputs = inputs
    this.store = store
    this.#warn = warn
    this.#size = inputs.reduce((sum, input) => sum + (input.size ?? 0), 0)
    this.#reader = new LogReader({
      inputs,
      follow: true,
      live: true,
      signal: this.#stop.signal,
      warn: message => {
        warn(message)
        this.warnings = [...this.warnings, `${message}.`].slice(-MAX_WARNINGS)
        this.#updates++
      },
      onBytes: count => {
        this.bytesRead += count
        this.#updates++
      },
      onEntries: entries => {
        this.#updates++
        return onEntries(entries)
      },
    })
  }

  /** Changes whenever the page's content may have changed. */
  get version(): string {
    return `${this.#id}.${this.#updates}`
  }

  get tally(): Tally {
    return this.#reader.tally
  }

  /** Whether it is still reading what the files held at the start. */
  get isLoading(): boolean {
    return !this.hasEnded && this.bytesRead < this.#size
  }

  /** While loading, from 0 to 1. */
  get progress(): number | undefined {
    return this.isLoading ? this.bytesRead / this.#size : undefined
  }

  /** Reads until the input ends or fails, or until it is stopped. Resolves with false if reading failed. */
  async read({ stopOnSignal = false } = {}): Promise<boolean> {
    const reading = stopOnSignal ? readToEnd(this.#reader, this.#stop, this.#warn) : this.#reader.run()
    await reading.catch((error: Error) => {
      this.failure = error.message
      this.#warn(error.message)
    })
    this.hasEnded = true
    this.#updates++
    return this.failure === undefined
  }

  stop(): void {
    this.#stop.abort()
  }

  snapshot(): StoreSnapshot {
    if (this.#latest?.version !== this.version) {
      this.#latest = { version: this.version, snapshot: this.store.snapshot(this.store.summary.report(this.tally)) }
    }
    return this.#latest.snapshot
  }
}
