import { types } from 'node:util'

export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code })
}

/** Any value can be thrown, but `afterCompletion` must get an Error. Other values become the `cause` of a new one. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown
  const text = Object(thrown) === thrown ? (thrown as { message?: unknown }).message : String(thrown)
  return new Error(typeof text === 'string' ? text : 'Something that is not an Error was thrown', { cause: thrown })
}
