import { basename } from 'node:path'
import type { Entry } from '../logs/entry.js'
import { countedTest } from '../logs/filter.js'
import type { Input } from '../logs/input/files.js'
import type { Warn } from '../logs/job.js'
import { footnotes } from '../logs/print/report-parts.js'
import type { DetailUpdate, LogState, Update } from './api.js'
import { dashboardData, queryOf } from './dashboard-data.js'
import { asksForWhole, evictedUntil } from './filtered-figures.js'
import { FollowedLog } from './followed-log.js'
import { NamedFrames } from './named-frames.js'
import { requestDetail } from './request-detail.js'
import { Rescans } from './rescan.js'
import { Store } from './store/store.js'

/** Room for 25,000 to 45,000 records. More could not be filtered within 200 ms: see `npm run bench:view`. */
const MAX_STORED_BYTES = 40e6

/** The log behind the live page. It answers the page's questions. */
export class LiveLog {
  readonly frames = new NamedFrames()
  readonly #log: FollowedLog
  readonly #rescans: Rescans

  /** `alsoOnEntries` gets every entry too. Reading waits for it. */
  constructor(inputs: Input[], warn: Warn, alsoOnEntries?: (entries: Entry[]) => Promise<void>) {
    const store = new Store(MAX_STORED_BYTES)
    const isCounted = countedTest({})
    const onEntries = (entries: Entry[]): Promise<void> | undefined => {
      for (const entry of entries) {
        store.add(entry, isCounted(entry))
        this.frames.add(entry)
      }
      return alsoOnEntries?.(entries)
    }
    this.#log = new FollowedLog({ inputs, store, warn, onEntries })
    this.#rescans = new Rescans(this.#log)
  }

  get hasRecords(): boolean {
    return this.#log.tally.records > 0
  }

  /** Reads until the input ends or fails, or until it is stopped. Resolves with false if reading failed. */
  read(options?: { stopOnSignal: boolean }): Promise<boolean> {
    return this.#log.read(options)
  }

  stop(): void {
    this.#log.stop()
    this.#rescans.stop()
  }

  /** Undefined if nothing has changed since the version that `seen` names. */
  dashboard(params: URLSearchParams): Update | undefined {
    const snapshot = this.#log.snapshot()
    const query = queryOf(snapshot, params)
    // A range of the last minutes moves with every record, so a rescan of it would be out of date at once.
    const needsRescan =
      !asksForWhole(snapshot, query) && evictedUntil(snapshot, query) !== undefined && !params.get('minutes')
    const rescan = needsRescan ? this.#rescans.get(query) : undefined
    const version = `${this.#log.version}${rescan ? `.${rescan.version}` : ''}`
    if (params.get('seen') === version) return undefined
    const rescanned = rescan?.isLoading === false ? rescan.snapshot() : undefined
    const state = { ...this.#state(), rescanProgress: rescan?.progress }
    return { version, state, picture: dashboardData(snapshot, params, rescanned) }
  }

  /** Undefined if nothing has changed since the version that `seen` names. */
  request(params: URLSearchParams): DetailUpdate | undefined {
    const logs = [this.#log, ...this.#rescans.all()]
    const version = logs.map(log => log.version).join('.')
    if (params.get('seen') === version) return undefined
    const details = logs.map(log => requestDetail(log.snapshot(), params))
    const serial = Number(params.get('line'))
    const found = details.find(({ record }) => record?.serial === serial) ?? details.find(({ record }) => record)
    return { version, story: found ?? (details[0] as DetailUpdate['story']) }
  }

  #state(): LogState {
    const log = this.#log
    const { tally } = log
    return {
      names: log.inputs.map(input => basename(input.name)),
      reading: log.hasEnded ? 'ended' : log.isLoading ? 'loading' : 'following',
      progress: log.progress,
      notes: [...footnotes(log.snapshot().report, log.store.summary), ...tally.gaps(), ...log.warnings],
      failure: log.failure,
      whyEmpty: tally.records === 0 && tally.lines > 0 ? tally.explainNoRecords() : undefined,
    }
  }
}
