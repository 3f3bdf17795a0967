import type { FastifyBaseLogger, FastifyInstance, FastifyRequest } from 'fastify'
import { toError } from '../chain/errors.js'
import { catchUp } from './backlog.js'
import { writeOrdinaryLine } from './ordinary-line.js'
import { ownLog, ownLogIfUsed, warnOnStandardError } from './own-log.js'
import { COMPLETED, loggedError, type RequestRecord } from './record.js'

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

/** With its logger off, Fastify has one do-nothing function for every level. */
const isOff = (logger: FastifyBaseLogger): boolean => logger.level === undefined && logger.info === logger.fatal

/** Where splittime's lines go. Writing never throws. */
export class Log {
  /** Whether lines go to splittime's own sink, at its own level. */
  readonly isPlain: boolean
  readonly #app: FastifyInstance
  readonly #given: FastifyBaseLogger | undefined
  readonly #level: string | undefined
  /** `request.log` has the route's level and whatever the app binds to a request's lines. */
  readonly #viaRequest: boolean
  readonly #root: FastifyBaseLogger
  #logger: FastifyBaseLogger | undefined
  #requestLogHasId: boolean | undefined
  #warned = false

  constructor(app: FastifyInstance, given: FastifyBaseLogger | undefined, level?: string) {
    this.#app = app
    this.#given = given
    this.#level = level || undefined
    this.#viaRequest = given === undefined && !isOff(app.log)
    this.isPlain = given === undefined && !this.#viaRequest && this.#level === undefined
    // Now, not at the first line: a sink that is made while the process exits is too late to hear of that.
    this.#root = given ?? (this.#viaRequest ? app.log : ownLog().logger)
  }

  /** The same destination, under a route's `logLevel`. */
  at(level: string | undefined): Log {
    return level ? new Log(this.#app, this.#given, level) : this
  }

  record(level: Level, record: RequestRecord, time: number, request: FastifyRequest | undefined): void {
    const ordinary = this.isPlain && level === 'info'
    if (!ordinary || !writeOrdinaryLine(ownLog().sink, record, time)) this.line(level, record, COMPLETED, request)
  }

  line(level: Level, fields: object, message: string, request?: FastifyRequest): void {
    try {
      if (request === undefined || !this.#viaRequest) this.#base()[level](fields, message)
      else request.log[level](this.#hasId(request.log) ? { ...fields, reqId: undefined } : fields, message)
    } catch (thrown) {
      refused++
      if (!this.#warned)
        warnOnStandardError(`log lines are being dropped: the logger threw "${toError(thrown).message}"`)
      this.#warned = true
    }
  }

  /** A fault in code that splittime called, which must not fail the request. */
  readonly fault = (message: string, thrown?: unknown, reqId?: string): void => {
    const err = thrown === undefined ? undefined : loggedError(toError(thrown), true)
    this.line('error', { reqId, err }, message)
  }

  #base(): FastifyBaseLogger {
    this.#logger ??= this.#level === undefined ? this.#root : this.#root.child({}, { level: this.#level })
    return this.#logger
  }

  /** It has not if the app renamed the label. If it has, the field must not stand in the line twice. */
  #hasId(logger: FastifyBaseLogger & { bindings?(): object }): boolean {
    this.#requestLogHasId ??= 'reqId' in (logger.bindings?.() ?? {})
    return this.#requestLogHasId
  }
}
