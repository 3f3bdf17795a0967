import { catchUp } from '../record/backlog.js'
import type { Findings } from '../record/causes.js'
import { loggedError } from '../record/error.js'
import { Mask } from '../record/mask.js'
import { COMPLETED, type LoggedError, type RequestRecord } from '../record/record.js'
import { toError } from '../wire/errors.js'
import type { Logger } from './json-logger.js'
import { writeOrdinaryLine } from './ordinary-line.js'
import { currentOutput, ownLog, ownLogIfUsed, warnOnStandardError } from './own-log.js'
import { descriptorOf, flushNow, forSerializer, keyOf, streamOf } from './pino.js'
import { WriteBatcher } from './write-batcher.js'

export type { Logger }
export type Level = 'info' | 'warn' | 'error'

let lostByLogger = 0

/** Lines that this process has lost: to a full or failing sink, or to a logger that threw. */
export function droppedLines(): number {
  return lostByLogger + (ownLogIfUsed()?.sink.dropped ?? 0)
}

export async function flushLines(): Promise<void> {
  catchUp()
  await ownLogIfUsed()?.sink.drained()
}

/** Blocks until every finished request is in splittime's own log. For a signal handler that then ends the process. */
export function flushLinesSync(): void {
  catchUp()
  ownLogIfUsed()?.sink.drainNow()
}

/** Where splittime's lines go. Writing never throws. */
export class Log {
  /** Whether lines go to splittime's own sink, at its own level. */
  readonly isPlain: boolean
  readonly #given: Logger | undefined
  readonly #level: string | undefined
  /** `request.log` has the route's level and whatever the app binds to a request's lines. */
  readonly #viaRequest: boolean
  /** Two logs with the same destination write to the same place. */
  readonly destination: Logger
  readonly #errorKey: string
  readonly #messageKey: string
  readonly #batcher: WriteBatcher | undefined
  #logger: Logger | undefined
  #requestLogHasId: boolean | undefined
  #warned = false

  /** With no logger, lines go to splittime's own. `viaRequest` says that each request has a child of it, as `log`. */
  constructor(given: Logger | undefined, viaRequest = false, level?: string) {
    this.#given = given
    this.#level = level
    this.#viaRequest = viaRequest
    this.isPlain = given === undefined && level === undefined
    // Created now, not at the first line: a sink that is created during exit would miss the `exit` event.
    this.destination = given ?? ownLog().logger
    this.#errorKey = keyOf(this.destination, 'errorKey') ?? 'err'
    this.#messageKey = keyOf(this.destination, 'messageKey') ?? 'msg'
    this.#batcher =
      given &&
      WriteBatcher.for(streamOf(given), lines => {
        lostByLogger += lines
      })
  }

  /** Where another thread can write a line of this log. It is standard error if the destination has no descriptor. */
  get descriptor(): number {
    return (this.#given === undefined ? currentOutput().fd : descriptorOf(this.#given)) ?? 2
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
    const batcher = this.#batcher
    if (batcher !== undefined) batcher.isRecording = true
    this.line(level, all, COMPLETED, request)
    if (batcher !== undefined) batcher.isRecording = false
  }

  /** Writes any line. If a `request` is given, this may modify `given`. */
  line(level: Level, given: object, message: string, request?: object): void {
    try {
      const { err } = given as { err?: LoggedError }
      const isReady = err === undefined || this.#given === undefined
      const fields = isReady ? given : { ...given, err: undefined, [this.#errorKey]: forSerializer(err) }
      const own = this.#viaRequest ? (request as { log: Logger } | undefined)?.log : undefined
      if (own !== undefined && this.#hasId(own)) (fields as { reqId?: string }).reqId = undefined
      ;(own ?? this.#base())[level](fields, message)
    } catch (thrown) {
      lostByLogger++
      if (!this.#warned)
        warnOnStandardError(`log lines are being dropped: the logger threw "${toError(thrown).message}"`)
      this.#warned = true
    }
  }

  /** Logs an error from user code that splittime called. Such an error must not fail the request. */
  readonly fault = (message: string, thrown?: unknown, reqId?: string, mask: Mask = Mask.NONE): void => {
    const err = thrown === undefined ? undefined : loggedError(toError(thrown), true, mask)
    this.line('error', { reqId, err }, message)
  }

  #base(): Logger {
    this.#logger ??= this.#level === undefined ? this.destination : this.destination.child({}, { level: this.#level })
    return this.#logger
  }

  /** Whether the request's logger adds `reqId` itself, so that we must not. False if the app renamed that label. */
  #hasId(logger: Logger): boolean {
    this.#requestLogHasId ??= 'reqId' in (logger.bindings?.() ?? {})
    return this.#requestLogHasId
  }
}
