import { randomUUID } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import type { Log } from '../log/log.js'
import { guardCallback } from './guard-callback.js'
import type { RequestIdOptions } from './options.js'
import { nextUuid } from './uuid.js'

/** Safe in a header, a JSON string and a label as it is, and short enough for an exemplar. Node joins repeats with ", ". */
const VALID_ID = /^[A-Za-z0-9._:=+/@-]{1,100}$/

export class RequestIds {
  readonly header: string
  readonly #trust: boolean
  readonly #generate: ((request: IncomingMessage) => string | undefined) | undefined
  readonly #key = Symbol('splittime.requestId')

  constructor({ header, trust = true, generate }: RequestIdOptions, log: Log) {
    // Using the string as a property name makes V8 intern it, which makes look-ups by that name faster.
    this.header = Object.keys({ [(header ?? 'x-request-id').toLowerCase()]: 0 })[0] as string
    this.#trust = trust
    // Wrapped, because `randomUUID` would treat the request as its options argument.
    if (generate === undefined || generate === (randomUUID as unknown)) return
    this.#generate = guardCallback('timing.requestId.generate', generate, log, id =>
      (typeof id === 'string' || typeof id === 'number') && VALID_ID.test(String(id))
        ? undefined
        : 'must return 1 to 100 of A-Za-z0-9._:=+/@-',
    )
  }

  /** The request's ID, made at the first call. */
  readonly of = (request: IncomingMessage): string => {
    const holder = request as unknown as Record<symbol, string | undefined>
    let id = holder[this.#key]
    if (id !== undefined) return id
    const sent = this.#trust ? request.headers[this.header] : undefined
    id = typeof sent === 'string' && VALID_ID.test(sent) ? sent : (this.#generate?.(request)?.toString() ?? nextUuid())
    holder[this.#key] = id
    return id
  }
}
