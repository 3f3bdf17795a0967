import { catchUp } from '../record/backlog.js'
import type { Findings } from '../record/causes.js'
import { loggedError } from '../record/error.js'
import { Mask } from '../record/mask.js'
import { COMPLETED, type LoggedError, type RequestRecord } from '../record/record.js'
import { toError } from '../wire/errors.js'
import { writeOrdinaryLine } from './ordinary-line.js'
import { ownLog, ownLogIfUsed, warnOnStandardError } from './own-log.js'
import { flushNow, forSerializer, keyOf, streamOf } from './pino.js'
import { WriteBatcher } from './write-batcher.js'

export type Level = 'info' | 'warn' | 'error'

let refused = 0

/** Lines that this process has lost: to a full or failing sink, or to a logger that threw. */
export function droppedLines(): number {
  return refused + (ownLogIfUsed()?.sink.dropped ?? 0)
}

export async function flushLines(): Promise<void> {
  catchUp()
  await ownLogIfUsed()?.sink.drained()
}

type Write = (fields: object, message: string) => void

/** What splittime needs of a pino logger. */
export interface Logger {
  info: Write
  warn: Write
  error: Write
  child(bindings: Record<string, unknown>, options: { level: string }): Logger
  bindings?(): object
}

/** Where splittime's lines go. Writing never throws. */
export class Log {
  /** Whether lines go to splittime's own sink, at its own level. */
  readonly isPlain: boolean
  readonly #given: Logger | undefined
  readonly #level: string | undefined
  /** `request.log` has the route's level and whatever the app binds to a request's lines. */
  readonly #viaRequest: boolean
  /** Logs that share this write to one place. */
  readonly destination: Logger
  readonly #errorKey: string
  readonly #messageKey: string
  readonly #gatherer: WriteBatcher | undefined
  #logger: Logger | undefined
  #requestLogHasId: boolean | undefined
  #warned = false

  /** With no logger, lines go to splittime's own. `viaRequest` says that each request has a child of it, as `log`. */
  constructor(given: Logger | undefined, viaRequest = false, level?: string) {
    this.#given = given
    this.#level = level
    this.#viaRequest = viaRequest
    this.isPlain = given === undefined && level === undefined
    // Now, not at the first line: a sink that is made while the process exits is too late to hear of that.
    this.destination = given ?? ownLog().logger
    this.#errorKey = keyOf(this.destination, 'errorKey') ?? 'err'
    this.#messageKey = keyOf(this.destination, 'messageKey') ?? 'msg'
    this.#gatherer =
      given &&
      WriteBatcher.for(streamOf(given), lines => {
        refused += lines
      })
  }

  /** Whether the logger has its own use for a field of this name. */
  reserves(field: string): boolean {
    return field === this.#errorKey || field === this.#messageKey
  }

  /** Writes the lines that are waiting, for when the event loop may not turn again. */
  flushNow(): void {
    try {
      if (this.#given === undefined) ownLog().sink.flushNow()
      else flushNow(this.#given)
    } catch {
      // The destination is closed, or not open yet. It keeps or loses its lines as it would have.
    }
  }

  /** The same destination, under a route's `logLevel`. */
  at(level: string | undefined): Log {
    return level ? new Log(this.#given, this.#viaRequest, level) : this
  }

  /** `fields` are the user's, and have none of the record's names but `err`. */
  record(
    level: Level,
    record: RequestRecord,
    time: number,
    request?: object,
    findings?: Findings,
    fields?: object,
  ): void {
    const ordinary = this.isPlain && level === 'info' && fields === undefined
    if (ordinary && writeOrdinaryLine(ownLog().sink, record, time, findings)) return
    const all = (findings ?? fields) === undefined ? record : { ...record, ...findings, ...fields, err: record.err }
    const gatherer = this.#gatherer
    if (gatherer !== undefined) gatherer.open = true
    this.line(level, all, COMPLETED, request)
    if (gatherer !== undefined) gatherer.open = false
  }

  /** With a `request`, the fields are the log's to change. */
  line(level: Level, given: object, message: string, request?: object): void {
    try {
      const { err } = given as { err?: LoggedError }
      const fields = err === undefined ? given : { ...given, err: undefined, [this.#errorKey]: forSerializer(err) }
      const own = this.#viaRequest ? (request as { log: Logger } | undefined)?.log : undefined
      if (own !== undefined && this.#hasId(own)) (fields as { reqId?: string }).reqId = undefined
      ;(own ?? this.#base())[level](fields, message)
    } catch (thrown) {
      refused++
      if (!this.#warned)
        warnOnStandardError(`log lines are being dropped: the logger threw "${toError(thrown).message}"`)
      this.#warned = true
    }
  }

  /** A fault in code that splittime called, which must not fail the request. */
  readonly fault = (message: string, thrown?: unknown, reqId?: string, mask: Mask = Mask.NONE): void => {
    const err = thrown === undefined ? undefined : loggedError(toError(thrown), true, mask)
    this.line('error', { reqId, err }, message)
  }

  #base(): Logger {
    this.#logger ??= this.#level === undefined ? this.destination : this.destination.child({}, { level: this.#level })
    return this.#logger
  }

  /** It has not if the app renamed the label. If it has, the field must not stand in the line twice. */
  #hasId(logger: Logger): boolean {
    this.#requestLogHasId ??= 'reqId' in (logger.bindings?.() ?? {})
    return this.#requestLogHasId
  }
}
