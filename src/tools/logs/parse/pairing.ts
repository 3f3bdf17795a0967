import { copyString } from '../../../record/copy.js'
import { type Entry, processOf, type RecordEntry, type StepEntry } from '../entry.js'
import { beganAt } from './duplicate-index.js'
import { Duplicates } from './duplicates.js'
import { type UnpairedLine, UnpairedLines } from './unpaired-lines.js'

interface IncomingLine extends UnpairedLine {
  method: string
  path: string
  json: string
}

/** Fastify's record, without its `incoming request` so far. */
interface Orphan extends UnpairedLine {
  record: RecordEntry
  /** A `parked` record is taken out of the order of lines, so that it can wait longer without delaying others. */
  state: 'held' | 'parked' | 'passed'
}

interface DelayedEntry {
  entry: Entry
  orphan: Orphan | undefined
  mayChange: boolean
  size: number
  tick: number
}

const MAX_HELD_CHARACTERS = 512 * 1024
/** How far the two lines of one request may disagree on when it began. */
const TOLERANCE_MS = 60_000
/** How far the first may be dated after the second, by a clock that is coarse or was set back. */
const SKEW_MS = 1000
const QUIET_TICKS = 10

const keyOf = (entry: RecordEntry | StepEntry): string => `${entry.id} ${processOf(entry)}`
// The constant is the entry's own overhead, so that empty lines also count towards the limit.
const sizeOf = (entry: Entry): number => (entry.kind === 'text' ? entry.text : entry.json).length + 64
const isAfter = (one: number | undefined, other: number | undefined, byMs: number): boolean =>
  one !== undefined && other !== undefined && one > other + byMs

/**
 * Makes one record of each request, and keeps the order of lines.
 *
 * Fastify's `request completed` gets its method and path from `incoming request`, which comes later in a log that is
 * newest first. A foreign record is held back for a while, with the lines behind it, in case that line or splittime's
 * record of the same request follows. A log without foreign lines is never held.
 */
export class Pairing {
  readonly #incoming = new UnpairedLines<IncomingLine>()
  readonly #orphans = new UnpairedLines<Orphan>(orphan => this.#unpark(orphan))
  readonly #duplicates = new Duplicates()
  readonly #onEntry: (entry: Entry) => void
  readonly #keepsBothLines: boolean
  #held: DelayedEntry[] = []
  #heldCharacters = 0
  #tick = 0
  #lastAdded = 0
  #isBackwards = false

  /** With `keepsBothLines`, the `json` of Fastify's record starts with its `incoming request`. */
  constructor(onEntry: (entry: Entry) => void, keepsBothLines: boolean) {
    this.#onEntry = onEntry
    this.#keepsBothLines = keepsBothLines
  }

  add(entry: Entry): void {
    this.#lastAdded = this.#tick
    const isForeign = entry.kind === 'record' && entry.foreign
    const orphan = isForeign ? this.#addForeign(entry) : undefined
    if (entry.kind === 'record') this.#duplicates.add(entry)
    else if (entry.kind === 'calling' && entry.foreign) this.#addIncoming(entry)
    const mayChange = isForeign && (orphan !== undefined || !this.#duplicates.isAlone)
    if (!mayChange && this.#held.length === 0) {
      this.#pass(entry)
      return
    }
    const size = sizeOf(entry)
    this.#held.push({ entry, orphan, mayChange, size, tick: this.#tick })
    this.#heldCharacters += size
    if (this.#heldCharacters > MAX_HELD_CHARACTERS) this.#release(() => this.#heldCharacters > MAX_HELD_CHARACTERS / 2)
  }

  /** For a live log: passes on what was already held at the last call. */
  tick(): void {
    this.#release(held => held.tick < this.#tick)
    if (++this.#tick - this.#lastAdded === QUIET_TICKS) this.#orphans.forgetAll()
  }

  end(): void {
    this.#isBackwards = false
    this.#orphans.forgetAll()
    this.#release(() => true)
  }

  #addIncoming(step: StepEntry): void {
    const { time: began, method } = step
    const key = keyOf(step)
    const path = copyString(step.path)
    const json = this.#keepsBothLines ? copyString(step.json) : ''
    const incoming = { began, method, path, json, size: method.length + path.length + json.length }
    const orphan = this.#orphans.take(
      key,
      began,
      ({ record }, distanceMs) => distanceMs <= TOLERANCE_MS && !isAfter(began, record.time, 0),
    )
    if (orphan === undefined) {
      this.#incoming.add(key, incoming)
      return
    }
    this.#isBackwards = true
    if (orphan.state !== 'passed') this.#complete(orphan.record, incoming)
    this.#unpark(orphan)
  }

  #addForeign(record: RecordEntry): Orphan | undefined {
    if (record.path !== '') return undefined
    const key = keyOf(record)
    const began = beganAt(record)
    const incoming = this.#incoming.take(
      key,
      began,
      (half, distanceMs) => distanceMs <= TOLERANCE_MS && !isAfter(half.began, record.time, SKEW_MS),
    )
    if (incoming) {
      this.#complete(record, incoming)
      return undefined
    }
    record.json = copyString(record.json)
    // Its parsed fields take about twice the room of its text.
    const orphan: Orphan = { began, record, state: 'held', size: 3 * record.json.length }
    this.#orphans.add(key, orphan)
    return orphan
  }

  #complete(record: RecordEntry, { method, path, json }: IncomingLine): void {
    record.method = method
    record.path = path
    if (json !== '') record.json = `${json}\n${record.json}`
  }

  #unpark(orphan: Orphan): void {
    if (orphan.state === 'parked') this.#pass(orphan.record)
    orphan.state = 'passed'
  }

  #pass(entry: Entry): void {
    if (entry.kind !== 'record' || !entry.foreign) {
      this.#onEntry(entry)
      return
    }
    this.#duplicates.close(entry)
    // What only looked like a record is still a line of the application's.
    this.#onEntry(entry.duplicate && entry.inferred ? { ...entry, kind: 'message' } : entry)
  }

  #release(isDue: (held: DelayedEntry) => boolean): void {
    let count = 0
    for (const held of this.#held) {
      const { entry, orphan } = held
      if (held.mayChange && entry.kind === 'record' && !entry.duplicate && !isDue(held)) break
      const waitsOn = this.#isBackwards && orphan?.state === 'held' && !orphan.record.duplicate
      if (orphan) orphan.state = waitsOn ? 'parked' : 'passed'
      if (!waitsOn) this.#pass(entry)
      this.#heldCharacters -= held.size
      count++
    }
    this.#held = this.#held.slice(count)
  }
}
