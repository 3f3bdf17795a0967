// The two buffers that keep single entries. Each has a size, and its own rule for what to evict when it is full.
import { latencyOf } from '../../logs/entry.js'
import { causeKey } from '../../logs/summary/costs.js'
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
/** The most that each kind takes of the buffer's size after an eviction. The newest requests fill it up to `all`. */
const SHARES = { examples: 0.05, stalls: 0.05, notable: 0.35, all: 0.7 }

/** The requests that the page links to, least important first: the worst of each route, cause and call, and so on. */
function examplesOf(records: StoredRecord[]): StoredRecord[] {
  const worst = new Map<string, { record: StoredRecord; ms: number }>()
  const latestErrors = new Map<string, StoredRecord>()
  // A request that never released a connection may itself have been fast.
  const culpritIds = new Set<string>()
  const offer = (key: string, record: StoredRecord, ms = 0): void => {
    if (ms > (worst.get(key)?.ms ?? -1)) worst.set(key, { record, ms })
  }
  for (const record of records) {
    offer(record.route, record, latencyOf(record))
    if (record.cause !== undefined) offer(`${record.cause} ${causeKey(record)}`, record, record.causeMs)
    for (const call of record.calls) offer(call.name, record, call.ms)
    if (record.errorKey !== undefined) latestErrors.set(record.errorKey, record)
    if (record.heldBy !== undefined) culpritIds.add(record.heldBy)
  }
  const culprits = records.filter(({ id }) => id !== undefined && culpritIds.has(id))
  const leastFirst = [...worst.values()].sort((a, b) => a.ms - b.ms).map(({ record }) => record)
  return [...culprits, ...leastFirst, ...latestErrors.values(), ...slowest(records, SLOWEST).reverse()]
}

/** Records and stalls. It keeps all of the newest; of the older, the examples and the slow and failed requests. */
export class RecordBuffer {
  entries: (StoredRecord | StoredStall)[] = []
  readonly evictions: Evictions = {}
  readonly #size: number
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

  /** Makes room, and returns the records that it evicted. A time after `logEnd` is a stray date, and is ignored. */
  evict(logEnd: number): StoredRecord[] {
    const { entries, evictions } = this
    const size = this.#size
    const records = entries.filter(entry => entry.kind === 'record')
    const stalls = entries.filter(entry => entry.kind === 'stall')
    const kept = new Set([
      ...newest(examplesOf(records), size * SHARES.examples),
      ...newest(stalls, size * SHARES.stalls),
      ...newest(records.filter(isNotable), size * SHARES.notable),
    ])
    const others = entries.filter(entry => !kept.has(entry))
    const recent = newest(others, size * SHARES.all - bytesOf([...kept]))
    const evicted = others.slice(0, others.length - recent.length)
    const firstRecent = recent[0]?.serial ?? Infinity
    this.entries = entries.filter(entry => entry.serial >= firstRecent || kept.has(entry))
    this.#bytes = bytesOf(this.entries)

    for (const entry of evicted) {
      const time = entry.time !== undefined && entry.time <= logEnd ? entry.time : 0
      evictions.recordsUntil = Math.max(evictions.recordsUntil ?? 0, time)
      if (entry.kind === 'stall' || isNotable(entry))
        evictions.notableUntil = Math.max(evictions.notableUntil ?? 0, time)
    }
    return evicted.filter(entry => entry.kind === 'record')
  }
}

/** Other lines. It keeps all of the newest; of the older, those of slow and failed requests. */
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
