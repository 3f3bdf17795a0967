// Answers a filter exactly when its requests have been evicted, by reading the log files again.
import { statSync } from 'node:fs'
import { type Entry, processOf } from '../logs/entry.js'
import { countedTest } from '../logs/filter.js'
import { type Input, STANDARD_INPUT } from '../logs/input/files.js'
import { FollowedLog } from './followed-log.js'
import { type PageQuery, queryTest, TextSearch } from './query.js'
import type { StoredRecord, StoredStall } from './store/snapshot.js'
import { Store } from './store/store.js'
import { toStoredLine } from './store/stored-entries.js'

const MAX_STORED_BYTES = 6e6
/** Two, so that two tabs with different filters do not restart each other's reading. */
const MAX_RESCANS = 2
/** A rescan is stopped when no page has asked for it for this long. One that is loading takes CPU, so it goes sooner. */
const IDLE_MS = { loading: 5000, following: 60_000 }

/** The inputs with their present sizes, if all are plain files that still hold everything that was read from them. */
function rereadable({ inputs, bytesRead }: FollowedLog): Input[] | undefined {
  if (inputs.some(input => input.size === undefined || input.path === STANDARD_INPUT)) return undefined
  try {
    const current = inputs.map(input => ({ ...input, size: statSync(input.path).size }))
    // After a rotation or a truncation, more was read than the files hold.
    return current.reduce((sum, input) => sum + input.size, 0) >= bytesRead ? current : undefined
  } catch {
    return undefined
  }
}

function startRescan(inputs: Input[], query: PageQuery, main: Store): FollowedLog {
  const matches = queryTest(query)
  const search = query.text === undefined ? undefined : new TextSearch(query.text)
  const accepts = (entry: StoredRecord | StoredStall): boolean => {
    if (entry.kind === 'record') entry.route = main.rowOf(entry)
    return matches(entry) && (search?.matches(entry) ?? true)
  }
  const store = new Store(MAX_STORED_BYTES, { accepts, by: query.by, findsChanges: false })
  // This quick test spares most records the cost of being converted for `accepts`.
  const mayMatch = countedTest({ since: query.from, until: query.to })
  const add = (entry: Entry): void => {
    if (search && entry.kind === 'message' && entry.id !== undefined) {
      search.addLine(toStoredLine(entry, entry.id, 0, processOf(entry)))
    }
    store.add(entry, mayMatch(entry))
  }
  // The first reading has already warned of anything that is wrong with these files.
  const log = new FollowedLog({ inputs, store, warn: () => {}, onEntries: entries => entries.forEach(add) })
  void log.read()
  return log
}

export class Rescans {
  readonly #main: FollowedLog
  readonly #running = new Map<string, { log: FollowedLog; timer: NodeJS.Timeout }>()

  constructor(main: FollowedLog) {
    this.#main = main
  }

  all(): FollowedLog[] {
    return [...this.#running.values()].map(({ log }) => log)
  }

  /** The rescan for a query, which is started if there is none. Undefined if the log cannot be read again. */
  get(query: PageQuery): FollowedLog | undefined {
    const key = JSON.stringify(query)
    const running = this.#running.get(key)
    const log = running?.log ?? this.#start(query)
    if (log === undefined) return undefined
    clearTimeout(running?.timer)
    const timer = setTimeout(() => this.#stop(key), log.isLoading ? IDLE_MS.loading : IDLE_MS.following).unref()
    // Deleting first moves the key to the end, so the first key is the one that was asked for longest ago.
    this.#running.delete(key)
    this.#running.set(key, { log, timer })
    if (this.#running.size > MAX_RESCANS) this.#stop(this.#running.keys().next().value ?? '')
    return log.failure === undefined ? log : undefined
  }

  stop(): void {
    for (const key of this.#running.keys()) this.#stop(key)
  }

  #start(query: PageQuery): FollowedLog | undefined {
    const inputs = this.#main.isLoading ? undefined : rereadable(this.#main)
    return inputs && startRescan(inputs, query, this.#main.store)
  }

  #stop(key: string): void {
    const running = this.#running.get(key)
    running?.log.stop()
    clearTimeout(running?.timer)
    this.#running.delete(key)
  }
}
