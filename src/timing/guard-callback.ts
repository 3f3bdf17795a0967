import type { Log } from '../log/log.js'
import type { Mask } from '../record/mask.js'
import { isThenable } from './thenable.js'

/** What is needed to keep one request's secrets out of the log. */
export interface Masked {
  mask(): Mask
  /** Takes only the values of its secret parameters out of a text. */
  hide(text: string): string
}

export type GuardedCallback<A, R> = (argument: A, about?: Masked) => R | undefined

/** Wraps an option's function so that it cannot fail a request. Only its first error is logged. */
export function guardCallback<A, R>(
  name: string,
  call: (argument: A) => R,
  log: Log,
  objection: (result: unknown) => string | undefined,
): GuardedCallback<A, R> {
  let reported = false
  const report = (what: string, thrown?: unknown, about?: Masked): undefined => {
    if (!reported) log.fault(`${name} ${what}. Further faults of it are not logged`, thrown, undefined, about?.mask())
    reported = true
  }
  return (argument, about) => {
    try {
      const result = call(argument)
      if (isThenable(result)) {
        Promise.resolve(result).catch(() => {})
        return report('returned a promise, but must be synchronous')
      }
      const wrong = objection(result)
      return wrong === undefined ? result : report(wrong)
    } catch (thrown) {
      return report('threw', thrown, about)
    }
  }
}
