// Serializes an error for the log, with its causes and nested errors. Other properties are left out, because HTTP
// clients keep whole requests there, with their credentials.
import { types } from 'node:util'
import type { Mask } from './mask.js'
import { cut, type LoggedError } from './record.js'

const MAX_MESSAGE = 500
const MAX_NESTED_MESSAGE = 200
/** Characters for a record's path and its error together. */
const TEXT_BUDGET = 3000
const MAX_NESTED = 8
/** A longer chain of causes keeps its first errors and its root cause. */
const MAX_CHAIN = 5
/** Limits on how much of a chain, a list or a text is read. */
const MAX_SCANNED = 1000
const MAX_TEXT = 20_000

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value)

/** The error, its cause, that one's cause, and so on. */
function chainOf(error: Error, seen: Set<Error>): Error[] {
  const chain: Error[] = []
  for (let next: unknown = error; isError(next) && !seen.has(next) && chain.length < MAX_SCANNED; next = next.cause) {
    seen.add(next)
    chain.push(next)
  }
  return chain.length > MAX_CHAIN ? chain.toSpliced(MAX_CHAIN - 1, chain.length - MAX_CHAIN) : chain
}

/** Errors under any name (`errors`, `originalError`, `suppressed`), found without calling a getter. */
function nestedErrors(error: Error): Error[] {
  return Object.values(Object.getOwnPropertyDescriptors(error))
    .flatMap(({ value }) => (Array.isArray(value) ? value.slice(0, MAX_SCANNED) : value))
    .filter(isError)
}

class ErrorSerializer {
  /** The errors serialized so far, outermost first. */
  readonly written: Error[] = []
  readonly #seen = new Set<Error>()
  readonly #mask: Mask

  constructor(mask: Mask) {
    this.#mask = mask
  }

  text(value: unknown, length: number): string {
    return cut(this.#mask.apply(String(value).slice(0, MAX_TEXT)), Math.max(0, length))
  }

  write(error: Error): LoggedError | undefined {
    const chain = chainOf(error, this.#seen)
    const room = MAX_NESTED + 1 - this.written.length
    if (room <= 0) return undefined
    // The root cause is the most useful, so it is always kept.
    const kept = chain.length > room ? chain.toSpliced(room - 1, chain.length - room) : chain
    const logged = kept.map(each => this.#serializeOne(each))
    for (const [at, each] of [...logged.entries()].reverse()) {
      const errors = nestedErrors(kept[at] as Error).flatMap(nested => this.write(nested) ?? [])
      if (logged[at + 1]) each.cause = logged[at + 1]
      if (errors.length > 0) each.errors = errors
    }
    return logged[0]
  }

  #serializeOne(error: Error): LoggedError {
    const longest = this.written.push(error) === 1 ? MAX_MESSAGE : MAX_NESTED_MESSAGE
    const logged: LoggedError = {
      type: cut(String(error.constructor?.name || error.name), 100),
      message: this.text(error.message, longest),
    }
    const { code } = error as { code?: unknown }
    if (typeof code === 'string' || typeof code === 'number') logged.code = this.text(code, 100)
    return logged
  }
}

/** `path` is the path in the same log line. Its length counts against the room for the stack. */
export function loggedError(error: Error, withStack: boolean, mask: Mask, path = ''): LoggedError {
  try {
    const serializer = new ErrorSerializer(mask)
    const logged = serializer.write(error) as LoggedError
    if (!withStack || error.stack === undefined) return logged
    // The outermost stack, and the causes' up to the root, share what room is left.
    const stacks = chainOf(error, new Set()).flatMap(each => each.stack ?? [])
    let room = TEXT_BUDGET - path.length - JSON.stringify(logged).length
    const shares = stacks.map((stack, at) => {
      const share = serializer.text(stack, Math.floor(room / (stacks.length - at)))
      room -= share.length
      return share
    })
    logged.stack = shares.join('\ncaused by: ')
    return logged
  } catch {
    return { type: 'Error', message: 'The error could not be read: one of its getters threw' }
  }
}
