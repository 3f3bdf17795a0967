import { copyString } from '../../../record/copy.js'
import { type Entry, processOf, type RecordEntry, type StallEntry } from '../../logs/entry.js'
import { safe } from '../../logs/print/message.js'
import { ProfileTree } from '../../logs/profile.js'
import { routeOf } from '../../logs/routes.js'
import { addToBucket } from '../../logs/summary/bucket.js'
import { type Report, Summary, type SummaryOptions } from '../../logs/summary/summary.js'
import { TimeBuckets } from '../../logs/summary/time-buckets.js'
import { addProfile, profileData } from '../flame-data.js'
import { LineBuffer, RecordBuffer } from './buffers.js'
import { EvictedTotals, type SeriesLabels } from './evicted-totals.js'
import type { StoredRecord, StoredStall, StoreSnapshot } from './snapshot.js'
import { toStoredLine, toStoredRecord, toStoredStall } from './stored-entries.js'

const MAX_NAMES = 1000
const MAX_NAME = 200
/** Shares of the store's size. */
const SHARES = { records: 0.6, lines: 0.15, totals: 0.25 }
/** Roughly what a bucket of `EvictedTotals` takes. */
const BUCKET_BYTES = 500
/** Enough for the hundred steps of a chart, even just after the buckets were widened. */
const MAX_TIMELINE_BUCKETS = 600

/** Keeps one copy of each name that many entries share. */
class InternedNames {
  readonly #names = new Map<string, string>()

  of(text: string): string {
    const known = this.#names.get(text)
    if (known !== undefined) return known
    const name = copyString(text)
    if (name.length > MAX_NAME) return name
    // Pods come and go, and the filter should offer the newest. Deleting one key at a time would be far slower.
    if (this.#names.size >= MAX_NAMES)
      for (const old of [...this.#names.keys()].slice(0, MAX_NAMES / 2)) this.#names.delete(old)
    this.#names.set(name, name)
    return name
  }

  all(): string[] {
    return [...this.#names.keys()].filter(name => name !== '').sort()
  }
}

export interface StoreOptions extends SummaryOptions {
  /** A summary that the caller adds each entry to, before the store gets it. By default the store keeps its own. */
  summary?: Summary | undefined
  /** Makes a store of only some entries. It then counts them as they are stored, so `by` cannot reach a header. */
  accepts?(entry: StoredRecord | StoredStall): boolean
}

/** The figures of a whole log, in total and over time, and as many of its entries as fit in a size. */
export class Store {
  readonly summary: Summary
  readonly #ownsSummary: boolean
  readonly #accepts: StoreOptions['accepts']
  readonly #timeline = new TimeBuckets()
  readonly #profile = new ProfileTree()
  readonly #entries: RecordBuffer
  readonly #lines: LineBuffer
  readonly #evictedTotals: EvictedTotals
  readonly #processes = new InternedNames()
  readonly #routes = new InternedNames()
  readonly #statuses = new Set<number>()
  #serial = 0
  /** The summary's rows at the last snapshot, and the serial up to which records have been assigned to them. */
  #rows = ''
  #assignedUntil = 0

  constructor(bytes: number, options: StoreOptions = {}) {
    this.summary = options.summary ?? new Summary(options)
    this.#ownsSummary = options.summary === undefined
    this.#accepts = options.accepts
    this.#entries = new RecordBuffer(bytes * SHARES.records)
    this.#lines = new LineBuffer(bytes * SHARES.lines, this.#entries)
    this.#evictedTotals = new EvictedTotals((bytes * SHARES.totals) / BUCKET_BYTES)
  }

  /** Takes every entry in order. `counted` says whether a record or stall belongs in the figures. */
  add(entry: Entry, counted: boolean): void {
    const serial = ++this.#serial
    if (entry.kind === 'record' || entry.kind === 'stall') {
      if (counted) this.#addCounted(entry, serial)
    } else if (entry.kind !== 'text' && entry.id !== undefined) {
      this.#lines.add(toStoredLine(entry, entry.id, serial, this.#processes.of(processOf(entry))))
    }
  }

  /** `report` is the summary's, as it is now. */
  snapshot(report: Report): StoreSnapshot {
    const rows = report.routes
      .map(row => `${row.method} ${row.route}`)
      .sort()
      .join()
    if (rows !== this.#rows) this.#assignedUntil = 0
    this.#rows = rows
    this.#assignRows()
    return {
      report: { ...report, errors: report.errors.map(group => ({ ...group, example: safe(group.example) })) },
      timeline: { stepMs: this.#timeline.stepMs, buckets: this.#timeline.buckets },
      profile: profileData(this.#profile),
      entries: this.#entries.entries,
      lines: this.#lines.lines,
      evictions: { ...this.#entries.evictions, ...this.#lines.evictions },
      evictedTotals: this.#evictedTotals.data(),
      choices: { statuses: [...this.#statuses].map(String).sort(), processes: this.#processes.all() },
    }
  }

  /** The route of the summary's row that these requests are counted in by now. */
  rowOf({ method, ownRoute }: SeriesLabels): string {
    return this.summary.routeOf({ method, route: ownRoute } as RecordEntry)
  }

  #addCounted(entry: RecordEntry | StallEntry, serial: number): void {
    const stored =
      entry.kind === 'stall'
        ? toStoredStall(entry, serial)
        : toStoredRecord(entry, serial, this.#routes.of(routeOf(entry)), this.#processes.of(processOf(entry)))
    if (this.#accepts?.(stored) === false) return
    if (this.#ownsSummary) this.summary.add(this.#accepts ? stored : entry)
    this.#entries.add(stored)
    if (stored.kind === 'record') this.#addToTotals(stored)
    if (!this.#entries.isFull) return
    this.#assignRows()
    this.#evictedTotals.add(this.#entries.evict(this.summary.period().to))
  }

  #addToTotals(record: StoredRecord): void {
    if (Number.isInteger(record.status)) this.#statuses.add(record.status as number)
    addProfile(this.#profile, record)
    if (record.time === undefined) return
    addToBucket(this.#timeline.at(record.time), record)
    this.#timeline.shrinkTo(MAX_TIMELINE_BUCKETS)
  }

  /** Done for many records at once, because after each `add` the summary must rank all its rows before it answers. */
  #assignRows(): void {
    // Records that `accepts` has seen have their row already.
    if (this.#accepts) return
    const latestOfRoute = new Map<string, SeriesLabels>()
    const assign = (labels: SeriesLabels): void => {
      const alike = latestOfRoute.get(labels.ownRoute)
      if (alike?.method === labels.method) {
        labels.route = alike.route
      } else {
        labels.route = this.rowOf(labels)
        latestOfRoute.set(labels.ownRoute, labels)
      }
    }
    this.#evictedTotals.labels().forEach(assign)
    for (const entry of this.#entries.entries) {
      if (entry.kind === 'record' && entry.serial > this.#assignedUntil) assign(entry)
    }
    this.#assignedUntil = this.#serial
  }
}
