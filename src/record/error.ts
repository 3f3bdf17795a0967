// An error as it is logged: with the errors that it holds, but with none of its other properties, where HTTP clients
// keep whole requests with their credentials.
import { types } from 'node:util'
import type { Mask } from './mask.js'
import { cut, type LoggedError } from './record.js'

const MAX_MESSAGE = 500
const MAX_HELD_MESSAGE = 200
/** For a record's path and its error together. */
const TEXT_BUDGET = 3000
const MAX_HELD = 8
/** Of a longer chain of causes, the first few and the root are kept. */
const MAX_CHAIN = 5
/** How far a chain, a list or a text is looked through. */
const MAX_LOOKED_AT = 1000
const MAX_TEXT = 20_000

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value)

/** The error, its cause, that one's cause, and so on. */
function chainOf(error: Error, seen: Set<Error>): Error[] {
  const chain: Error[] = []
  for (let next: unknown = error; isError(next) && !seen.has(next) && chain.length < MAX_LOOKED_AT; next = next.cause) {
    seen.add(next)
    chain.push(next)
  }
  return chain.length > MAX_CHAIN ? chain.toSpliced(MAX_CHAIN - 1, chain.length - MAX_CHAIN) : chain
}

/** Errors under any name (`errors`, `originalError`, `suppressed`), found without calling a getter. */
function heldBy(error: Error): Error[] {
  return Object.values(Object.getOwnPropertyDescriptors(error))
    .flatMap(({ value }) => (Array.isArray(value) ? value.slice(0, MAX_LOOKED_AT) : value))
    .filter(isError)
}

class Writer {
  /** All that were written, outermost first. */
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
    const room = MAX_HELD + 1 - this.written.length
    if (room <= 0) return undefined
    // The root says most, so it is the last to go.
    const kept = chain.length > room ? chain.toSpliced(room - 1, chain.length - room) : chain
    const logged = kept.map(each => this.#one(each))
    for (const [at, each] of [...logged.entries()].reverse()) {
      const errors = heldBy(kept[at] as Error).flatMap(held => this.write(held) ?? [])
      if (logged[at + 1]) each.cause = logged[at + 1]
      if (errors.length > 0) each.errors = errors
    }
    return logged[0]
  }

  #one(error: Error): LoggedError {
    const longest = this.written.push(error) === 1 ? MAX_MESSAGE : MAX_HELD_MESSAGE
    const logged: LoggedError = {
      type: cut(String(error.constructor?.name || error.name), 100),
      message: this.text(error.message, longest),
    }
    const { code } = error as { code?: unknown }
    if (typeof code === 'string' || typeof code === 'number') logged.code = this.text(code, 100)
    return logged
  }
}

/** `path` is the one that the line has too. */
export function loggedError(error: Error, withStack: boolean, mask: Mask, path = ''): LoggedError {
  try {
    const writer = new Writer(mask)
    const logged = writer.write(error) as LoggedError
    if (!withStack || error.stack === undefined) return logged
    // The outermost stack, and the causes' up to the root, share what room is left.
    const stacks = chainOf(error, new Set()).flatMap(each => each.stack ?? [])
    let room = TEXT_BUDGET - path.length - JSON.stringify(logged).length
    const shares = stacks.map((stack, at) => {
      const share = writer.text(stack, Math.floor(room / (stacks.length - at)))
      room -= share.length
      return share
    })
    logged.stack = shares.join('\ncaused by: ')
    return logged
  } catch {
    return { type: 'Error', message: 'The error could not be read: one of its getters threw' }
  }
}
