import { copyString } from '../../../record/copy.js'
import { type Entry, processOf, type RecordEntry } from '../../logs/entry.js'
import { routeOf } from '../../logs/routes.js'
import { type Report, Summary } from '../../logs/summary/summary.js'
import { LineBuffer, RecordBuffer } from './buffers.js'
import type { StoredRecord, StoreSnapshot } from './snapshot.js'
import { toStoredLine, toStoredRecord, toStoredStall } from './stored-entries.js'
import { Timeline } from './timeline.js'

const MAX_NAMES = 1000
const MAX_NAME = 200
const LINES_SHARE = 0.2

/** Names that many entries share, held once. */
class Names {
  readonly #names = new Map<string, string>()

  of(text: string): string {
    const known = this.#names.get(text)
    if (known !== undefined) return known
    const name = copyString(text)
    if (name.length > MAX_NAME) return name
    // Pods come and go, and the newest are the ones to offer.
    if (this.#names.set(name, name).size > MAX_NAMES) this.#names.delete(this.#names.keys().next().value ?? '')
    return name
  }

  all(): string[] {
    return [...this.#names.keys()].filter(name => name !== '').sort()
  }
}

/** The figures of a whole log, in all and over time, and as much of its detail as fits in a size. */
export class Store {
  readonly summary = new Summary()
  readonly #timeline = new Timeline()
  readonly #entries: RecordBuffer
  readonly #lines: LineBuffer
  readonly #processes = new Names()
  readonly #routes = new Names()
  readonly #statuses = new Set<number>()
  #serial = 0
  /** The summary's rows when it was last asked, and the serial up to which records have been placed in them. */
  #rows = ''
  #placedUntil = 0

  constructor(bytes: number) {
    this.#entries = new RecordBuffer(bytes * (1 - LINES_SHARE))
    this.#lines = new LineBuffer(bytes * LINES_SHARE, this.#entries)
  }

  /** Takes every entry in order. `counted` says whether a record or stall belongs in the figures. */
  add(entry: Entry, counted: boolean): void {
    const serial = ++this.#serial
    if (entry.kind === 'record' || entry.kind === 'stall') {
      if (!counted) return
      this.summary.add(entry)
      if (entry.kind === 'record') this.#addRecord(entry, serial)
      else this.#entries.add(toStoredStall(entry, serial))
      if (!this.#entries.isFull) return
      this.#findRows()
      this.#entries.evict()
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
    if (rows !== this.#rows) this.#placedUntil = 0
    this.#rows = rows
    this.#findRows()
    return {
      report,
      series: this.#timeline.series(),
      entries: this.#entries.entries,
      lines: this.#lines.lines,
      evictions: { ...this.#entries.evictions, ...this.#lines.evictions },
      choices: { statuses: [...this.#statuses].map(String).sort(), processes: this.#processes.all() },
    }
  }

  #addRecord(record: RecordEntry, serial: number): void {
    this.#timeline.add(record)
    if (Number.isInteger(record.status)) this.#statuses.add(record.status as number)
    this.#entries.add(
      toStoredRecord(record, serial, this.#routes.of(routeOf(record)), this.#processes.of(processOf(record))),
    )
  }

  /** For many records at once, since after each `add` the summary ranks all its rows before it answers. */
  #findRows(): void {
    const last = new Map<string, StoredRecord>()
    for (const entry of this.#entries.entries) {
      if (entry.kind !== 'record' || entry.serial <= this.#placedUntil) continue
      const alike = last.get(entry.ownRoute)
      if (alike?.method === entry.method) {
        entry.route = alike.route
      } else {
        // The summary goes by `route`.
        entry.route = entry.ownRoute
        entry.route = this.summary.routeOf(entry)
        last.set(entry.ownRoute, entry)
      }
    }
    this.#placedUntil = this.#serial
  }
}
