import type { RecordEntry } from '../entry.js'
import { hashOf, hashOfId } from '../hash.js'

export const MAX_INDEXED_REQUESTS = 500_000
const BUCKETS = 2 ** 18
/** How many records under one key are compared, newest first. Clients repeat IDs, and counters start again. */
const MAX_STEPS = 256
/** How far two lines of one request may disagree on when it began; less if they do not name the same process. */
const TOLERANCE_MS = { sure: 60_000, unsure: 2000 }
const PART_BITS = 10
const PART = 2 ** PART_BITS - 1

const partOf = (name: string | undefined): number => (name ? ((hashOf(name) >>> 0) % PART) + 1 : 0)

let last: Pick<RecordEntry, 'source' | 'hostname' | 'pid'> & { code: number } = {
  source: '',
  hostname: undefined,
  pid: undefined,
  code: 0,
}

/** The source, host and process ID in one number, with zeros for what the line does not say. The last result is cached. */
function processCode({ source, hostname, pid }: RecordEntry): number {
  if (source !== last.source || hostname !== last.hostname || pid !== last.pid) {
    const code = partOf(source) | (partOf(hostname) << PART_BITS) | (partOf(pid) << (2 * PART_BITS))
    last = { source, hostname, pid, code }
  }
  return last.code
}

function mayBeSame(one: number, other: number): boolean {
  for (let shift = 0; shift < 3 * PART_BITS; shift += PART_BITS) {
    const [a, b] = [(one >>> shift) & PART, (other >>> shift) & PART]
    if (a !== b && a !== 0 && b !== 0) return false
  }
  return true
}

/** Stands for the method, or is 0 if the line has none. Two services can give out the same ID at the same time. */
const methodCode = ({ method }: RecordEntry): number =>
  method === '' ? 0 : ((method.charCodeAt(0) + 5 * method.length) % 15) + 1

export const beganAt = ({ time, completedMs = 0 }: RecordEntry): number | undefined => time && time - completedMs

/** The low 32 bits of when it began, which is enough to compare times within weeks of each other; 0 if unknown. */
const beganCode = (record: RecordEntry): number => (beganAt(record) ?? 0) | 0

/**
 * Remembers which loggers have logged each of the latest requests. Two loggers' lines can lie a whole file apart, so
 * a request takes 17 bytes here: hashes in typed arrays, used as a ring. Loggers are bits, and requests are numbers.
 */
export class DuplicateIndex {
  /** For each bucket its latest request, and for each request the one before it in the bucket. 0 is none. */
  readonly #latest = new Uint32Array(BUCKETS)
  readonly #before = new Uint32Array(MAX_INDEXED_REQUESTS)
  readonly #hash = new Int32Array(MAX_INDEXED_REQUESTS)
  readonly #process = new Int32Array(MAX_INDEXED_REQUESTS)
  readonly #began = new Int32Array(MAX_INDEXED_REQUESTS)
  /** The loggers in the low four bits, and the method's code above them. */
  readonly #flags = new Uint8Array(MAX_INDEXED_REQUESTS)
  #count = 0
  /** The hash table is filled only at the first look-up, which most logs never need. */
  #linked = 0

  /** Notes a new request, and returns its number. */
  add(key: string, record: RecordEntry, loggers: number): number {
    const slot = ++this.#count % MAX_INDEXED_REQUESTS
    this.#hash[slot] = hashOfId(key)
    this.#process[slot] = processCode(record)
    this.#began[slot] = beganCode(record)
    this.#flags[slot] = loggers | (methodCode(record) << 4)
    return this.#count
  }

  /** Finds the request that began nearest and that these loggers have not logged, and marks it as logged by them. */
  join(key: string, record: RecordEntry, loggers: number): number | undefined {
    const hash = hashOfId(key)
    const process = processCode(record)
    const method = methodCode(record)
    const began = beganCode(record)
    const oldest = Math.max(0, this.#count - MAX_INDEXED_REQUESTS)
    this.#link(oldest)
    let best: number | undefined
    let least = Infinity
    let request = this.#latest[hash & (BUCKETS - 1)] ?? 0
    for (let steps = 0; request > oldest && steps < MAX_STEPS && least > 0; steps++) {
      const slot = request % MAX_INDEXED_REQUESTS
      const other = this.#process[slot] ?? 0
      const flags = this.#flags[slot] ?? 0
      const isCandidate = this.#hash[slot] === hash && (flags & loggers) === 0
      if (isCandidate && mayBeSame(process, other) && mayBeSame(method, flags >> 4)) {
        const otherBegan = this.#began[slot] ?? 0
        const distance = began === 0 || otherBegan === 0 ? 0 : Math.abs((otherBegan - began) | 0)
        // Some loggers date a line by the request's start, and others by its end.
        const tolerance = (process === other ? TOLERANCE_MS.sure : TOLERANCE_MS.unsure) + (record.completedMs ?? 0)
        if (distance < least && distance <= tolerance) [best, least] = [request, distance]
      }
      request = this.#before[slot] ?? 0
    }
    if (best !== undefined)
      this.#flags[best % MAX_INDEXED_REQUESTS] = (this.#flags[best % MAX_INDEXED_REQUESTS] ?? 0) | loggers
    return best
  }

  loggersOf(request: number): number {
    return (this.#flags[request % MAX_INDEXED_REQUESTS] ?? 0) & 15
  }

  #link(oldest: number): void {
    for (let request = Math.max(this.#linked, oldest) + 1; request <= this.#count; request++) {
      const bucket = (this.#hash[request % MAX_INDEXED_REQUESTS] ?? 0) & (BUCKETS - 1)
      this.#before[request % MAX_INDEXED_REQUESTS] = this.#latest[bucket] ?? 0
      this.#latest[bucket] = request
    }
    this.#linked = this.#count
  }
}
