import type { Entry } from './entry.js'
import { droppedBy, messageOf } from './parse/pino.js'
import { countOf } from './print/units.js'

const LINES_TO_JUDGE = 200

/** Plain text that gives away what was done to a log, and how to undo it. */
const SIGNS = [
  {
    sign: /(?:^|\] )(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)(?: \(.*\))?: /,
    why: 'this looks like the output of pino-pretty. Give splittime the JSON lines from before that step',
  },
  {
    sign: /^\s*"(?:completedMs|responseTime)": |^\[\{"/,
    why: 'this is indented JSON or an array. Make it one object for each line, with jq -c . or jq -c .[]',
  },
  {
    sign: /^\{.*"(?:completedMs|responseTime)"/,
    why: 'the lines that look like records are not valid JSON. Were they cut or wrapped on the way here?',
  },
  { sign: /\0/, why: 'this is not text. Name a log file, plain or gzipped' },
]

function isDamagedRecord(entry: Entry): boolean {
  if (entry.kind === 'text') return /"(?:completedMs|responseTime)":/.test(entry.text)
  if (entry.kind !== 'message' || !('completedMs' in entry.fields || 'responseTime' in entry.fields)) return false
  return /^(?:request )?completed$/.test(messageOf(entry.fields) ?? '')
}

/** What the log held, before any filter. */
export class Tally {
  lines = 0
  records = 0
  tooLong = 0
  /** Lines that the service said it lost. */
  dropped = 0
  /** Lines that were meant as records, but cannot be read. */
  #damaged = 0
  #json = 0
  #why: string | undefined

  get skipped(): number {
    return this.lines - this.records
  }

  add(entry: Entry): void {
    this.lines++
    if (isDamagedRecord(entry)) this.#damaged++
    if (entry.kind === 'record') {
      if (!entry.duplicate) this.records++
    } else if (entry.kind !== 'text') {
      this.#json++
      if (entry.kind === 'message') this.dropped += droppedBy(entry)
    } else if (this.lines <= LINES_TO_JUDGE) {
      const start = entry.text.slice(0, 2000)
      this.#why ??= SIGNS.find(({ sign }) => sign.test(start))?.why
    }
  }

  addTooLong(): void {
    this.lines++
    this.tooLong++
  }

  /** Reasons why requests may be missing, as sentences. */
  gaps(): string[] {
    return [
      this.dropped > 0 && `The service dropped ${countOf(this.dropped, 'line')}, so requests may be missing.`,
      this.#damaged > 0 && `Left out ${countOf(this.#damaged, 'damaged record')}: not JSON, or without a duration.`,
    ].filter(gap => gap !== false)
  }

  /** For a log without a single record: the likeliest cause, and its mend. */
  explainNoRecords(): string {
    if (this.lines === 0) return 'no request records: the input is empty'
    return `no request records in ${countOf(this.lines, 'line')}: ${this.#cause()}`
  }

  #cause(): string {
    if (this.#why) return this.#why
    if (this.tooLong === this.lines) return 'each is longer than 1 MiB. A log has one JSON object on each line'
    const wanted = 'splittime\'s "completed" lines, or "request completed" from Fastify or pino-http'
    if (this.#json === 0) return `none is JSON. Records are pino's JSON: ${wanted}`
    return `there is JSON, but no finished request. Records are ${wanted}. Check that the service had requests, and logs at level info`
  }
}
