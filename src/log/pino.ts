// Works with a user's pino logger: reads its private settings, and keeps its serializer from changing our errors.
import type { LoggedError } from '../record/record.js'

/** By the symbol's name, so that it does not matter which copy of pino made the logger. */
function settingOf(logger: object | null, name: string): unknown {
  if (logger === null) return undefined
  const key = Object.getOwnPropertySymbols(logger).find(symbol => symbol.description === `pino.${name}`)
  return key === undefined ? settingOf(Object.getPrototypeOf(logger), name) : Reflect.get(logger, key)
}

export function keyOf(logger: object, name: 'errorKey' | 'messageKey'): string | undefined {
  const key = settingOf(logger, name)
  return typeof key === 'string' ? key : undefined
}

export const streamOf = (logger: object): unknown => settingOf(logger, 'stream')

/** The descriptor of pino's default kind of destination. Undefined for a transport or any other stream. */
export function descriptorOf(logger: object): number | undefined {
  const stream = streamOf(logger) as { fd?: number } | undefined
  return stream?.constructor?.name === 'SonicBoom' && Number(stream.fd) > 0 ? stream.fd : undefined
}

/** Writes what the logger's destination holds back, without the event loop. */
export function flushNow(logger: object): void {
  ;(streamOf(logger) as { flushSync?(): void } | undefined)?.flushSync?.()
}

/**
 * The error in a form that pino's own serializer leaves as it is, so that the line is the same with any logger. That
 * serializer takes the type from the constructor, or else from `name`. It folds a `cause` whose message is a plain
 * string into the outer message, and writes an array of `errors` twice.
 */
export function forSerializer({ cause, errors, ...own }: LoggedError): object {
  const error = Object.assign(Object.create(null, { name: { value: own.type } }), own)
  if (cause) error.cause = { ...cause, message: Object(cause.message) }
  if (errors) error.errors = { toJSON: () => errors }
  if (own.stack === undefined) error.toJSON = withoutEmptyStack
  return error
}

/** pino's serializer gives an error with no stack `stack: ''`. It also copies this method, which removes that again. */
function withoutEmptyStack(this: { stack?: unknown }): object {
  return { ...this, stack: this.stack || undefined, toJSON: undefined }
}
