import { isError, processOf, type RecordEntry } from '../entry.js'
import { DuplicateIndex } from './duplicate-index.js'

/** Who wrote a record, as bits. The lower one says more, and is counted if there is a choice. */
const LOGGER = { splittime: 1, pino: 2, other: 4, withoutId: 8 }
const WITH_ID = LOGGER.splittime | LOGGER.pino | LOGGER.other
/** After this many records, a logger that has not written yet is no longer expected, which saves much work. */
const RECORDS_TO_JUDGE = 1000
const MAX_PROCESSES = 10_000
const MAX_PROCESS = 500

function loggerOf({ foreign, inferred, id }: RecordEntry): number {
  if (!foreign) return LOGGER.splittime
  if (id === undefined) return LOGGER.withoutId
  return inferred ? LOGGER.other : LOGGER.pino
}

const samplerOf = (record: RecordEntry): string => processOf({ ...record, source: '' }).slice(0, MAX_PROCESS)

/**
 * Marks all but one of the records that several loggers wrote of one request. They are matched by ID, process and
 * time; one without an ID, such as a load balancer's, by method, path and time.
 */
export class Duplicates {
  readonly #index = new DuplicateIndex()
  /** The foreign records that are not yet passed on, so that a better one can still take their place. */
  readonly #open = new Map<number, RecordEntry>()
  readonly #requests = new Map<RecordEntry, number>()
  readonly #sampling = new Set<string>()
  #loggers = 0
  #records = 0
  #hasSharedRequest = false

  /** Whether only one logger has written for so long that another is not worth waiting for. */
  get isAlone(): boolean {
    return this.#records > RECORDS_TO_JUDGE && (this.#loggers & (this.#loggers - 1)) === 0
  }

  add(record: RecordEntry): void {
    const logger = loggerOf(record)
    this.#loggers |= logger
    this.#records++
    if (record.weight > 1 && this.#sampling.size < MAX_PROCESSES) this.#sampling.add(samplerOf(record))

    const isShared = this.#loggers !== logger
    const sameId = isShared && record.id !== undefined ? this.#index.join(record.id, record, logger) : undefined
    this.#hasSharedRequest ||= sameId !== undefined
    if (sameId !== undefined) this.#choose(sameId, record)
    else if (record.id !== undefined) this.#leaveOpen(this.#index.add(record.id, record, logger), record)

    const byPath = this.#records <= RECORDS_TO_JUDGE || (this.#loggers & LOGGER.withoutId) !== 0
    if (sameId !== undefined || !byPath || record.path === '') return
    const key = `${record.method} ${record.path}`
    const side = logger === LOGGER.withoutId ? logger : WITH_ID
    const alike = isShared ? this.#index.join(key, record, side) : undefined
    const request = alike ?? this.#index.add(key, record, side)
    if (alike !== undefined) this.#choose(alike, record)
    else if (side !== WITH_ID) this.#leaveOpen(request, record)
  }

  /** Settles a foreign record that is about to be passed on. */
  close(record: RecordEntry): void {
    const request = this.#requests.size === 0 ? undefined : this.#requests.get(record)
    if (request !== undefined && this.#requests.delete(record) && this.#open.get(request) === record)
      this.#open.delete(request)
    if (this.#sampling.size === 0) return
    // The weights of a process that samples already stand for the requests that it left out, which are never failed
    // ones. If the log names no process, only a request that both loggers wrote shows that they are in the same one.
    const process = samplerOf(record)
    const isSameProcess = record.pid !== undefined || this.#hasSharedRequest
    record.duplicate ||= isSameProcess && !isError(record) && this.#sampling.has(process)
  }

  #choose(request: number, record: RecordEntry): void {
    const rival = this.#open.get(request)
    if (rival === undefined || loggerOf(rival) < loggerOf(record)) {
      record.duplicate = true
      return
    }
    rival.duplicate = true
    this.#open.delete(request)
    if (!this.#requests.has(record)) this.#leaveOpen(request, record)
  }

  #leaveOpen(request: number, record: RecordEntry): void {
    if (!record.foreign || this.isAlone) return
    this.#open.set(request, record)
    this.#requests.set(record, request)
  }
}
