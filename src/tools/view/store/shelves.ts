// The two places where detail is held. Each has a size, and makes room in its own way when it is full.
import { detailOf } from '../../logs/summary/costs.js'
import {
  bytesOf,
  type HeldLine,
  type HeldRecord,
  type HeldStall,
  isNotable,
  type Losses,
  newest,
  slowest,
} from './holdings.js'
import { Thinner } from './thinning.js'

const SLOWEST = 100
/** Shares of the size, after room was made. What the others leave of `older` is for ordinary requests. */
const SHARES = { recent: 0.2, older: 0.45, stalls: 0.05, examples: 0.05, notable: 0.2 }

/** The requests that the page links to: the worst of each route, cause and call, and then the slowest of all. */
function examplesOf(records: HeldRecord[]): HeldRecord[] {
  const worst = new Map<string, { record: HeldRecord; ms: number }>()
  const offer = (key: string, record: HeldRecord, ms = 0): void => {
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
export class EntryShelf {
  entries: (HeldRecord | HeldStall)[] = []
  readonly losses: Losses = {}
  readonly #size: number
  readonly #notable = new Thinner()
  readonly #ordinary = new Thinner()
  #bytes = 0

  constructor(size: number) {
    this.#size = size
  }

  add(entry: HeldRecord | HeldStall): void {
    this.entries.push(entry)
    this.#bytes += entry.bytes
    if (this.#bytes > this.#size) this.#makeRoom()
  }

  #makeRoom(): void {
    const size = this.#size
    const recent = newest(this.entries, size * SHARES.recent)
    const older = this.entries.slice(0, this.entries.length - recent.length)
    const records = older.filter(entry => entry.kind === 'record')
    const stalls = older.filter(entry => entry.kind === 'stall')
    const examples = new Set(newest(examplesOf(records), size * SHARES.examples))
    const notable = records.filter(record => isNotable(record) && !examples.has(record))
    const ordinary = records.filter(record => !isNotable(record) && !examples.has(record))

    const wanted = [...newest(stalls, size * SHARES.stalls), ...this.#notable.thin(notable, size * SHARES.notable)]
    const first = [...examples, ...wanted]
    const kept = [...first, ...this.#ordinary.thin(ordinary, size * SHARES.older - bytesOf(first))]
    this.entries = [...kept.sort((a, b) => a.serial - b.serial), ...recent]
    this.#bytes = bytesOf(this.entries)

    const until = older.reduce((latest, { time }) => Math.max(latest, time ?? -1), this.losses.recordsUntil ?? -1)
    this.losses.recordsUntil = until < 0 ? null : until
    this.losses.notable ||= wanted.length < stalls.length + notable.length
  }
}

/** Other lines. The newest are all here; of the older, those of slow and failed requests. */
export class LineShelf {
  lines: HeldLine[] = []
  readonly losses: Losses = {}
  readonly #size: number
  readonly #requests: EntryShelf
  #bytes = 0

  constructor(size: number, requests: EntryShelf) {
    this.#size = size
    this.#requests = requests
  }

  add(line: HeldLine): void {
    this.lines.push(line)
    this.#bytes += line.bytes
    if (this.#bytes > this.#size) this.#makeRoom()
  }

  #makeRoom(): void {
    const wanted = new Set<string | undefined>()
    for (const entry of this.#requests.entries) if (entry.kind === 'record' && isNotable(entry)) wanted.add(entry.id)
    const recent = newest(this.lines, this.#size / 3)
    const older = this.lines.slice(0, this.lines.length - recent.length)
    const notable = older.filter(line => wanted.has(line.id))
    this.lines = [...newest(notable, this.#size / 3), ...recent]
    this.#bytes = bytesOf(this.lines)
    this.losses.linesUntil = older.at(-1)?.serial
  }
}
