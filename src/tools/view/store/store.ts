import { type Entry, processOf, type RequestRecord } from '../../logs/entry.js'
import { routeOf } from '../../logs/routes.js'
import { type Report, Summary } from '../../logs/summary/summary.js'
import { holdLine, holdRecord, holdStall } from './hold.js'
import type { Holdings } from './holdings.js'
import { EntryShelf, LineShelf } from './shelves.js'
import { Timeline } from './timeline.js'

const MOST_NAMES = 1000
const LONGEST_NAME = 200
const LINES_SHARE = 0.2

/** Names that many entries share, held once. */
class Names {
  readonly #names = new Map<string, string>()

  of(text: string): string {
    const known = this.#names.get(text)
    if (known !== undefined) return known
    // A copy, since the text may be a piece of a whole chunk of the log, and would keep that alive.
    const name = structuredClone(text)
    if (name.length > LONGEST_NAME) return name
    // Pods come and go, and the newest are the ones to offer.
    if (this.#names.set(name, name).size > MOST_NAMES) this.#names.delete(this.#names.keys().next().value ?? '')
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
  readonly #entries: EntryShelf
  readonly #lines: LineShelf
  readonly #processes = new Names()
  readonly #statuses = new Set<number>()
  #serial = 0

  constructor(bytes: number) {
    this.#entries = new EntryShelf(bytes * (1 - LINES_SHARE))
    this.#lines = new LineShelf(bytes * LINES_SHARE, this.#entries)
  }

  /** Takes every entry in order. `counted` says whether a record or stall belongs in the figures. */
  add(entry: Entry, counted: boolean): void {
    const serial = ++this.#serial
    if (entry.kind === 'record' || entry.kind === 'stall') {
      if (!counted) return
      this.summary.add(entry)
      if (entry.kind === 'record') this.#addRecord(entry, serial)
      else this.#entries.add(holdStall(entry, serial))
    } else if (entry.kind !== 'text' && entry.id !== undefined) {
      this.#lines.add(holdLine(entry, entry.id, serial, this.#processes.of(processOf(entry))))
    }
  }

  /** `report` is the summary's, as it is now. */
  holdings(report: Report): Holdings {
    this.#renameRoutes(report)
    return {
      report,
      series: this.#timeline.series(),
      entries: this.#entries.entries,
      lines: this.#lines.lines,
      losses: { ...this.#entries.losses, ...this.#lines.losses },
      choices: { statuses: [...this.#statuses].map(String).sort(), processes: this.#processes.all() },
    }
  }

  #addRecord(record: RequestRecord, serial: number): void {
    this.#timeline.add(record)
    if (Number.isInteger(record.status)) this.#statuses.add(record.status as number)
    this.#entries.add(holdRecord(record, serial, routeOf(record), this.#processes.of(processOf(record))))
  }

  /** The summary merges rows as it learns more of the log, and their records must follow. */
  #renameRoutes(report: Report): void {
    const rows = new Set(report.routes.map(row => row.route))
    for (const entry of this.#entries.entries) {
      if (entry.kind !== 'record' || rows.has(entry.route)) continue
      entry.route = routeOf({ ...entry, route: entry.template })
    }
  }
}
