// The two places where detail is held. Each has a size, and makes room in its own way when it is full.
import { detailOf } from '../../logs/summary/costs.js'
import { Sample } from './sample.js'
import {
  bytesOf,
  type Evictions,
  isNotable,
  newest,
  type StoredLine,
  type StoredRecord,
  type StoredStall,
  slowest,
} from './snapshot.js'

const SLOWEST = 100
/** Shares of the size, after room was made. What the others leave of `older` is for ordinary requests. */
const SHARES = { recent: 0.15, older: 0.5, stalls: 0.05, examples: 0.05, notable: 0.2 }

/** The requests that the page links to: the worst of each route, cause and call, and then the slowest of all. */
function examplesOf(records: StoredRecord[]): StoredRecord[] {
  const worst = new Map<string, { record: StoredRecord; ms: number }>()
  const offer = (key: string, record: StoredRecord, ms = 0): void => {
    if (ms > (worst.get(key)?.ms ?? -1)) worst.set(key, { record, ms })
  }
  for (const record of records) {
    offer(record.route, record, record.completedMs)
    if (record.cause !== undefined) offer(`${record.cause} ${detailOf(record)}`, record, record.causeMs)
    for (const call of record.calls) offer(call.name, record, call.ms)
  }
  const leastFirst = [...worst.values()].sort((a, b) => a.ms - b.ms).map(({ record }) => record)
  return [...leastFirst, ...slowest(records, SLOWEST).reverse()]
}

/** Records and stalls. The newest are all here; of the older, the examples and a weighted sample. */
export class RecordBuffer {
  entries: (StoredRecord | StoredStall)[] = []
  readonly evictions: Evictions = {}
  readonly #size: number
  readonly #notable = new Sample()
  readonly #ordinary = new Sample()
  #examples: StoredRecord[] = []
  /** How many entries, from the first, are the older ones. */
  #older = 0
  #bytes = 0

  constructor(size: number) {
    this.#size = size
  }

  add(entry: StoredRecord | StoredStall): void {
    this.entries.push(entry)
    this.#bytes += entry.bytes
  }

  get isFull(): boolean {
    return this.#bytes > this.#size
  }

  evict(): void {
    const size = this.#size
    const recent = newest(this.entries.slice(this.#older), size * SHARES.recent)
    const older = this.entries.slice(0, this.entries.length - recent.length)
    const aged = older.slice(this.#older)

    const records = this.#examples.concat(aged.filter(entry => entry.kind === 'record'))
    const examples = new Set(newest(examplesOf(records), size * SHARES.examples))
    this.#examples = records.filter(record => examples.has(record))
    for (const record of records) {
      if (!examples.has(record)) (isNotable(record) ? this.#notable : this.#ordinary).add(record)
    }
    const allStalls = older.filter(entry => entry.kind === 'stall')
    const stalls = new Set(newest(allStalls, size * SHARES.stalls))
    this.#notable.fit(size * SHARES.notable)
    const taken = this.#notable.bytes + bytesOf([...examples, ...stalls])
    this.#ordinary.fit(size * SHARES.older - taken)

    const kept = older.filter(entry => (entry.kind === 'stall' ? stalls.has(entry) : entry.standsFor > 0))
    this.entries = kept.concat(recent)
    this.#older = kept.length
    this.#bytes = taken + this.#ordinary.bytes + bytesOf(recent)

    const until = aged.reduce((latest, { time }) => Math.max(latest, time ?? -1), this.evictions.recordsUntil ?? -1)
    this.evictions.recordsUntil = until < 0 ? null : until
    this.evictions.notable ||= this.#notable.isThinned || stalls.size < allStalls.length
  }
}

/** Other lines. The newest are all here; of the older, those of slow and failed requests. */
export class LineBuffer {
  lines: StoredLine[] = []
  readonly evictions: Evictions = {}
  readonly #size: number
  readonly #requests: RecordBuffer
  #bytes = 0

  constructor(size: number, requests: RecordBuffer) {
    this.#size = size
    this.#requests = requests
  }

  add(line: StoredLine): void {
    this.lines.push(line)
    this.#bytes += line.bytes
    if (this.#bytes > this.#size) this.#evict()
  }

  #evict(): void {
    const wanted = new Set<string | undefined>()
    for (const entry of this.#requests.entries) if (entry.kind === 'record' && isNotable(entry)) wanted.add(entry.id)
    const recent = newest(this.lines, this.#size / 3)
    const older = this.lines.slice(0, this.lines.length - recent.length)
    const notable = older.filter(line => wanted.has(line.id))
    this.lines = [...newest(notable, this.#size / 3), ...recent]
    this.#bytes = bytesOf(this.lines)
    this.evictions.linesUntil = older.at(-1)?.serial
  }
}
