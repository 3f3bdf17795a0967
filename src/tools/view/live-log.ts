import { randomUUID } from 'node:crypto'
import { basename } from 'node:path'
import type { Entry } from '../logs/entry.js'
import { countedTest } from '../logs/filter.js'
import type { Input } from '../logs/input/files.js'
import { readToEnd, type Warn } from '../logs/job.js'
import { footnotes } from '../logs/print/report-parts.js'
import { LogReader } from '../logs/read.js'
import type { LogState } from './api.js'
import type { StoreSnapshot } from './store/snapshot.js'
import { Store } from './store/store.js'

/** 40,000 to 60,000 records. More would not be filtered within 200 ms: see `npm run bench:view`. */
const MAX_STORED_BYTES = 40e6
const MAX_WARNINGS = 3

/** Follows log files or a pipe, and keeps their content in a `Store`. */
export class LiveLog {
  readonly #store = new Store(MAX_STORED_BYTES)
  readonly #stop = new AbortController()
  /** Keeps versions distinct when the command is restarted on the same port. */
  readonly #run = randomUUID()
  readonly #inputs: Input[]
  readonly #reader: LogReader
  readonly #warn: Warn
  #warnings: string[] = []
  #changes = 0
  #bytesRead = 0
  #ended = false
  #failure: string | undefined
  #latest: { version: string; snapshot: StoreSnapshot } | undefined

  /** `onEntries` also gets every entry. Reading waits for it. */
  constructor(inputs: Input[], warn: Warn, onEntries?: (entries: Entry[]) => Promise<void>) {
    const isCounted = countedTest({})
    this.#inputs = inputs
    this.#warn = warn
    this.#reader = new LogReader({
      inputs,
      follow: true,
      live: true,
      signal: this.#stop.signal,
      warn: message => {
        warn(message)
        this.#warnings = [...this.#warnings, `${message}.`].slice(-MAX_WARNINGS)
        this.#changes++
      },
      onBytes: count => {
        this.#bytesRead += count
        this.#changes++
      },
      onEntries: entries => {
        for (const entry of entries) this.#store.add(entry, isCounted(entry))
        this.#changes++
        return onEntries?.(entries)
      },
    })
  }

  /** Changes whenever the page's content may have changed. */
  get version(): string {
    return `${this.#run}.${this.#changes}`
  }

  /** Reads until the input ends or fails, or until it is stopped. Resolves with false if reading failed. */
  async read({ stopOnSignal = false } = {}): Promise<boolean> {
    const reading = stopOnSignal ? readToEnd(this.#reader, this.#stop, this.#warn) : this.#reader.run()
    await reading.catch((error: Error) => {
      this.#failure = error.message
      this.#warn(error.message)
    })
    this.#ended = true
    this.#changes++
    return this.#failure === undefined
  }

  stop(): void {
    this.#stop.abort()
  }

  snapshot(): StoreSnapshot {
    if (this.#latest?.version !== this.version) {
      const report = this.#store.summary.report(this.#reader.tally)
      this.#latest = { version: this.version, snapshot: this.#store.snapshot(report) }
    }
    return this.#latest.snapshot
  }

  state(): LogState {
    const { tally } = this.#reader
    const size = this.#inputs.reduce((sum, input) => sum + (input.size ?? 0), 0)
    const isLoading = !this.#ended && this.#bytesRead < size
    return {
      names: this.#inputs.map(input => basename(input.name)),
      reading: this.#ended ? 'ended' : isLoading ? 'loading' : 'following',
      progress: isLoading ? this.#bytesRead / size : undefined,
      notes: [...footnotes(this.snapshot().report, this.#store.summary), ...tally.gaps(), ...this.#warnings],
      failure: this.#failure,
      whyEmpty: tally.records === 0 && tally.lines > 0 ? tally.explainNoRecords() : undefined,
    }
  }
}
