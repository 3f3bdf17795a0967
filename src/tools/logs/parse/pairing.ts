import { type Entry, processOf, type RequestRecord, type Step } from '../entry.js'
import { type Half, Waiting } from './waiting.js'

interface Incoming extends Half {
  method: string
  path: string
  json: string
}

/** What has become of a foreign record. */
interface Claim extends Half {
  state: 'held' | 'passed' | 'superseded'
}

interface Held {
  entry: Entry
  claim: Claim | undefined
  tick: number
}

const MOST_IN_FLIGHT = 20_000
const MOST_UNMATCHED = 2000
const MOST_PROCESSES = 10_000
const MOST_HELD_CHARACTERS = 512 * 1024
/** How far two lines of one request may disagree on when it began. */
const TOLERANCE_MS = 60_000

const keyOf = (entry: RequestRecord | Step): string => `${entry.id} ${processOf(entry)}`
const beganAt = ({ time, completedMs }: RequestRecord): number | undefined => time && time - (completedMs ?? 0)
// The constant stands for the entry's own weight, which bounds a run of empty lines.
const sizeOf = (entry: Entry): number => (entry.kind === 'text' ? entry.text : entry.json).length + 64
/** A line is a view of the whole chunk that it was read in, and would keep all of it alive. */
const detach = (line: string): string => ` ${line}`.slice(1)

/**
 * Makes one record of each request, and keeps the order of lines.
 *
 * - Fastify's `request completed` gets its method and path from `incoming request`.
 * - Where splittime recorded the same request, before or after, the foreign record is marked as a duplicate. To find
 *   out, it is held back for a while, with the lines behind it. A log without foreign lines is never held.
 * - A process that samples has only duplicates among its foreign records: the weights stand for those requests.
 */
export class Pairing {
  readonly #incoming = new Waiting<Incoming>(MOST_IN_FLIGHT)
  readonly #own = new Waiting<Half>(MOST_UNMATCHED)
  readonly #foreign = new Waiting<Claim>(MOST_UNMATCHED)
  readonly #sampling = new Set<string>()
  readonly #onEntry: (entry: Entry) => void
  /** Until the first foreign line, only this is remembered. */
  #lastOwn: RequestRecord | undefined
  #sawForeign = false
  #held: Held[] = []
  #heldCharacters = 0
  #tick = 0

  constructor(onEntry: (entry: Entry) => void) {
    this.#onEntry = onEntry
  }

  add(entry: Entry): void {
    let claim: Claim | undefined
    if (entry.kind === 'record' && !entry.foreign) {
      this.#addOwn(entry)
    } else if (entry.kind === 'record') {
      this.#noteForeign()
      claim = this.#addForeign(entry)
    } else if (entry.kind === 'calling' && entry.foreign) {
      this.#noteForeign()
      const { time: began, method, path, json } = entry
      this.#incoming.add(keyOf(entry), { began, method, path, json: detach(json) })
    }
    if (claim === undefined && this.#held.length === 0) {
      this.#onEntry(entry)
      return
    }
    this.#held.push({ entry, claim, tick: this.#tick })
    this.#heldCharacters += sizeOf(entry)
    if (this.#heldCharacters > MOST_HELD_CHARACTERS)
      this.#release(() => this.#heldCharacters > MOST_HELD_CHARACTERS / 2)
  }

  /** For a live log: passes on what was already held at the last call. */
  tick(): void {
    this.#release(held => held.tick < this.#tick)
    this.#tick++
  }

  end(): void {
    this.#release(() => true)
  }

  #noteForeign(): void {
    if (this.#sawForeign) return
    this.#sawForeign = true
    if (this.#lastOwn) this.#addOwn(this.#lastOwn)
  }

  #addOwn(record: RequestRecord): void {
    if (!this.#sawForeign) {
      this.#lastOwn = record
      return
    }
    if (record.weight > 1 && this.#sampling.size < MOST_PROCESSES) this.#sampling.add(processOf(record))
    const key = keyOf(record)
    const began = beganAt(record)
    const twin = this.#foreign.take(key, began, TOLERANCE_MS)
    if (twin === undefined) this.#own.add(key, { began })
    else if (twin.state === 'passed') record.duplicate = true
    else twin.state = 'superseded'
  }

  #addForeign(record: RequestRecord): Claim | undefined {
    const key = keyOf(record)
    const began = beganAt(record)
    const incoming = this.#incoming.take(key, began, TOLERANCE_MS)
    if (incoming && record.method === '') {
      record.method = incoming.method
      record.path = incoming.path
      record.json = `${incoming.json}\n${record.json}`
    }
    record.duplicate = this.#own.take(key, began, TOLERANCE_MS) !== undefined
    if (record.duplicate) return undefined
    const claim: Claim = { began, state: 'held' }
    this.#foreign.add(key, claim)
    return claim
  }

  #release(isDue: (held: Held) => boolean): void {
    let count = 0
    for (const held of this.#held) {
      const { entry, claim } = held
      if (claim?.state === 'held' && !isDue(held)) break
      if (claim && entry.kind === 'record') {
        entry.duplicate =
          claim.state === 'superseded' || (this.#sampling.size > 0 && this.#sampling.has(processOf(entry)))
        claim.state = entry.duplicate ? 'superseded' : 'passed'
      }
      this.#heldCharacters -= sizeOf(entry)
      this.#onEntry(entry)
      count++
    }
    this.#held = this.#held.slice(count)
  }
}
