import { countOf, formatCount } from '../numbers/format.js'
import { type Entry, lacksStatus, type RecordEntry } from './entry.js'
import type { Filter } from './filter.js'
import { MAX_INDEXED_REQUESTS } from './parse/duplicate-index.js'
import { droppedBy, messageOf, RECORD_TEXT, timeProblemIn } from './parse/pino.js'

const LINES_TO_JUDGE = 200
const SAMPLES = 3
const SAMPLE_LENGTH = 160
const SAMPLE_KEYS = 12

/** Text that shows why a log cannot be read, and the advice for each. */
const SIGNS = [
  {
    sign: /(?:^|\] )(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)(?: \(.*\))?: /,
    why: 'this looks like the output of pino-pretty. Give splittime the JSON lines from before that step',
  },
  {
    sign: RECORD_TEXT,
    why: 'the lines that look like records are not valid JSON. Were they cut or wrapped on the way here?',
  },
  { sign: /\0/, why: 'this is not text. Name a log file, plain or gzipped' },
]

function isDamagedRecord(entry: Entry): boolean {
  if (entry.kind === 'text') return RECORD_TEXT.test(entry.text)
  return entry.kind === 'message' && 'completedMs' in entry.fields && /completed$/.test(messageOf(entry.fields) ?? '')
}

/** What a line looks like. Of JSON only the keys are shown, and of text no query string, as those may hold secrets. */
function sampleOf(entry: Entry): string {
  if (entry.kind === 'text') return entry.text.trim().slice(0, SAMPLE_LENGTH).replace(/\?\S+/g, '?…')
  const keys = Object.keys(entry.fields)
  return `JSON with the keys ${keys.slice(0, SAMPLE_KEYS).join(', ').slice(0, SAMPLE_LENGTH)}${keys.length > SAMPLE_KEYS ? ', …' : ''}`
}

/** Counts what the log holds, before any filter. */
export class Tally {
  lines = 0
  records = 0
  tooLong = 0
  /** Lines that the service said it lost. */
  dropped = 0
  /** Lines that were meant as records, but cannot be read. */
  #damaged = 0
  #copies = 0
  /** Why the time of some record cannot be read. */
  #timeProblem: string | undefined
  #json = 0
  #foreign = 0
  readonly #without = { status: 0, duration: 0, time: 0 }
  /** Some of the text is JSON that held no line. */
  #hasDocument = false
  #why: string | undefined
  /** The first few lines that differ. */
  readonly #samples = new Set<string>()

  get skipped(): number {
    return this.lines - this.records
  }

  add(entry: Entry): void {
    this.lines += entry.kind === 'text' ? (entry.repeats ?? 1) : 1
    if (this.records === 0 && this.lines <= LINES_TO_JUDGE) this.#sample(entry)
    if (isDamagedRecord(entry)) this.#damaged++
    if (entry.kind === 'record') {
      if (!entry.duplicate) this.#addRecord(entry)
    } else if (entry.kind !== 'text') {
      this.#json++
      if (entry.kind === 'message') this.dropped += droppedBy(entry)
    } else if (this.lines <= LINES_TO_JUDGE) {
      const start = entry.text.slice(0, 2000)
      this.#hasDocument ||= /^\s*(?:\[\s*\{\s*)?"[^"]+":/.test(start)
      this.#why ??= SIGNS.find(({ sign }) => sign.test(start))?.why
    }
  }

  #addRecord(record: RecordEntry): void {
    this.records++
    if (record.foreign) this.#foreign++
    if (lacksStatus(record)) this.#without.status++
    if (record.completedMs === undefined) this.#without.duration++
    if (record.time === undefined && this.#without.time++ < LINES_TO_JUDGE)
      this.#timeProblem ??= timeProblemIn(record.fields)
  }

  #sample(entry: Entry): void {
    const sample = sampleOf(entry)
    if (this.#samples.size < SAMPLES && /\w/.test(sample) && !sample.includes('\0')) this.#samples.add(sample)
  }

  /** A line that another input has had already. */
  addCopy(entry: Entry): void {
    this.lines++
    if (entry.kind === 'record') this.#copies++
  }

  addTooLong(): void {
    this.lines++
    this.tooLong++
  }

  /** Reasons why the count of requests may be wrong, as sentences. */
  gaps(): string[] {
    return [
      this.dropped > 0 && `The service dropped ${countOf(this.dropped, 'line')}, so requests may be missing.`,
      this.#copies > 0 && `The inputs overlap: ${countOf(this.#copies, 'repeated record')} counted only once.`,
      this.#timeProblem !== undefined && `Some times cannot be read: ${this.#timeProblem}.`,
      this.#damaged > 0 && `Left out ${countOf(this.#damaged, 'damaged record')}: not JSON, or without a duration.`,
      this.records > MAX_INDEXED_REQUESTS &&
        this.#foreign > 0 &&
        this.#foreign < this.records &&
        `A request that two loggers wrote over ${formatCount(MAX_INDEXED_REQUESTS)} requests apart is counted twice. Give report their files apart, not joined.`,
    ].filter(gap => gap !== false)
  }

  /** Warnings about records that a filter left out because they lack the field that it tests. */
  filterWarnings({ statuses, slowMs, since, until }: Filter): string[] {
    const filters = [
      ['--status', statuses, 'status'],
      ['--slow', slowMs, 'duration'],
      ['--since', since, 'time'],
      ['--until', until, 'time'],
    ] as const
    return filters
      .filter(([, value, what]) => value !== undefined && this.#without[what] > 0)
      .map(([flag, , what]) => `${flag} left out ${countOf(this.#without[what], 'record')} without a ${what}`)
  }

  /** For a log without a single record: the likeliest cause, and its fix. */
  explainNoRecords(): string {
    if (this.lines === 0) return 'no request records: the input is empty'
    const found = this.#samples.size === 0 ? '' : `. Found instead: ${[...this.#samples].join(' | ')}`
    return `no request records in ${countOf(this.lines, 'line')}: ${this.#cause()}${found}`
  }

  #cause(): string {
    if (this.#why) return this.#why
    if (this.tooLong === this.lines) return 'each is longer than 1 MiB. A log has one JSON object on each line'
    const wanted = 'splittime\'s "completed" lines, or "request completed" from Fastify or pino-http'
    if (this.#json === 0 && !this.#hasDocument) return `none is JSON. Records are pino's JSON: ${wanted}`
    return `there is JSON, but no finished request. Records are ${wanted}. Check that the service had requests, and logs at level info`
  }
}
