import { isError, type RecordEntry } from '../entry.js'
import { UUID_LENGTH } from '../hash.js'
import { DuplicateIndex } from './duplicate-index.js'

/** Who wrote a record, as bits. A lower value has more detail, and its record is the one that is counted. */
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

/** splittime makes up a UUID when it is not given the app's ID. Only then can one request have two IDs in a process. */
const mayHaveOtherId = ({ id, pid, foreign }: RecordEntry): boolean =>
  id !== undefined && pid !== undefined && (foreign || id.length === UUID_LENGTH)

/** Without the container's name, which only some of a process's files may have. */
const processKeyOf = ({ hostname = '', pid = '' }: RecordEntry): string => `${hostname} ${pid}`.slice(0, MAX_PROCESS)

/**
 * Marks all but one of the records that several loggers wrote of one request. They are matched by ID, process and
 * time. Where the IDs cannot match, as for a load balancer's line or an app that has IDs of its own, the method and
 * the path take the ID's place.
 */
export class Duplicates {
  readonly #index = new DuplicateIndex()
  /** The foreign records that are not yet passed on, so that a better one can still take their place. */
  readonly #open = new Map<number, RecordEntry>()
  readonly #requests = new Map<RecordEntry, number[]>()
  readonly #sampling = new Set<string>()
  /** The processes in which splittime and another logger use the same IDs. */
  readonly #sharingIds = new Set<string>()
  #loggers = 0
  #records = 0

  /** Whether only one logger has written for so long that another is not worth waiting for. */
  get isAlone(): boolean {
    return this.#records > RECORDS_TO_JUDGE && (this.#loggers & (this.#loggers - 1)) === 0
  }

  add(record: RecordEntry): void {
    const logger = loggerOf(record)
    this.#loggers |= logger
    this.#records++
    if (record.weight > 1 && this.#sampling.size < MAX_PROCESSES) this.#sampling.add(processKeyOf(record))

    const sameId = record.id === undefined ? undefined : this.#match(record.id, record, logger)
    if (sameId !== undefined) {
      const hasOwn = (this.#index.loggersOf(sameId) & LOGGER.splittime) !== 0
      if (hasOwn && this.#sharingIds.size < MAX_PROCESSES) this.#sharingIds.add(processKeyOf(record))
      return
    }
    if (this.isAlone || record.path === '') return

    const isEarly = this.#records <= RECORDS_TO_JUDGE
    const request = `${record.method} ${record.path}`
    if (mayHaveOtherId(record) && (isEarly || (this.#loggers & LOGGER.splittime) !== 0)) {
      const process = processKeyOf(record)
      const side = record.foreign ? LOGGER.pino | LOGGER.other : LOGGER.splittime
      if (!this.#sharingIds.has(process) && this.#match(`${process} ${request}`, record, side) !== undefined) return
    }
    if (isEarly || (this.#loggers & LOGGER.withoutId) !== 0) {
      this.#match(request, record, logger === LOGGER.withoutId ? logger : WITH_ID)
    }
  }

  /** Makes the final decision on a foreign record that is about to be passed on. */
  close(record: RecordEntry): void {
    if (this.#requests.size > 0) {
      for (const request of this.#requests.get(record) ?? []) this.#open.delete(request)
      this.#requests.delete(record)
    }
    if (this.#sampling.size === 0) return
    // The weights of a process that samples already stand for the requests that it left out, which are never failed
    // ones. If the log names no process, only a request that both loggers wrote shows that they are in the same one.
    const process = processKeyOf(record)
    const isSameProcess = record.pid !== undefined || this.#sharingIds.has(process)
    record.duplicate ||= isSameProcess && !isError(record) && this.#sampling.has(process)
  }

  /** Returns the request that the other side logged under this key, or else notes the record as a new request. */
  #match(key: string, record: RecordEntry, side: number): number | undefined {
    const request = (this.#loggers & ~side) === 0 ? undefined : this.#index.join(key, record, side)
    if (request === undefined) this.#leaveOpen(this.#index.add(key, record, side), record)
    else this.#choose(request, record)
    return request
  }

  #choose(request: number, record: RecordEntry): void {
    const rival = this.#open.get(request)
    if (rival === undefined || loggerOf(rival) < loggerOf(record)) {
      record.duplicate = true
      return
    }
    rival.duplicate = true
    this.#open.delete(request)
    this.#requests.set(rival, this.#requests.get(rival)?.filter(each => each !== request) ?? [])
    this.#leaveOpen(request, record)
  }

  #leaveOpen(request: number, record: RecordEntry): void {
    if (!record.foreign || this.isAlone) return
    this.#open.set(request, record)
    this.#requests.set(record, [...(this.#requests.get(record) ?? []), request])
  }
}
