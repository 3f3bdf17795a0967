import type { Entry, RecordEntry, TextEntry } from '../entry.js'
import { hashOf, hashOfId } from '../hash.js'

/** How many of the latest lines are remembered. Inputs are merged by time, so copies of a line come close together. */
const REMEMBERED = 2 ** 17
const MAX_COMPARED = 256

let last = { source: '', hostname: '', pid: '', hash: 0 }

/** Most lines are from the same process as the one before, so the last result is cached. */
function processHashOf({ source, hostname = '', pid = '' }: RecordEntry): number {
  if (pid !== last.pid || hostname !== last.hostname || source !== last.source) {
    last = { source, hostname, pid, hash: hashOf(source, hashOf(hostname, hashOf(pid))) }
  }
  return last.hash
}

/** With the exact time, this tells a line from any other. Hashing the whole of every record would cost too much. */
function fingerprintOf(entry: Exclude<Entry, TextEntry>): number {
  if (entry.kind !== 'record' || entry.id === undefined) return hashOf(entry.json, hashOf(entry.source))
  const { id, path, completedMs = 0, status = 0, json } = entry
  const numbers = Math.imul(completedMs * 1000, 2003) + Math.imul(status, 65_599) + json.length
  return hashOfId(id, hashOf(path, numbers ^ processHashOf(entry)))
}

/**
 * Finds the lines that another input has had already: files that overlap, a copy beside its original, a followed file
 * that was written anew. Equal lines within one input are different events, and all count.
 */
export class Overlaps {
  // A ring of lines, with a hash table of chains through it. Lines are numbered from 1.
  readonly #latestInChain = new Uint32Array(REMEMBERED)
  readonly #previousInChain = new Uint32Array(REMEMBERED)
  readonly #times = new Float64Array(REMEMBERED)
  readonly #fingerprints = new Int32Array(REMEMBERED)
  /** The inputs that have had each line, as bits. */
  readonly #seenIn = new Int32Array(REMEMBERED)
  #count = 0

  /** Notes a line of the input with this number, and says whether it is a copy. A line without a time never is. */
  isCopy(entry: Exclude<Entry, TextEntry>, input: number): boolean {
    const { time } = entry
    if (time === undefined) return false
    const bit = 1 << (input % 32)
    const fingerprint = fingerprintOf(entry)
    // Lines that are close in time use neighbouring chains, which keeps the table in the processor's cache.
    const chain = (time + (fingerprint & 4095)) & (REMEMBERED - 1)
    const oldest = Math.max(0, this.#count - REMEMBERED)
    let line = this.#latestInChain[chain] ?? 0
    for (let compared = 0; line > oldest && compared < MAX_COMPARED; compared++) {
      const slot = line % REMEMBERED
      const seenIn = this.#seenIn[slot] ?? 0
      if (this.#fingerprints[slot] === fingerprint && this.#times[slot] === time && (seenIn & bit) === 0) {
        this.#seenIn[slot] = seenIn | bit
        return true
      }
      line = this.#previousInChain[slot] ?? 0
    }
    const slot = ++this.#count % REMEMBERED
    this.#times[slot] = time
    this.#fingerprints[slot] = fingerprint
    this.#seenIn[slot] = bit
    this.#previousInChain[slot] = this.#latestInChain[chain] ?? 0
    this.#latestInChain[chain] = this.#count
    return false
  }
}
