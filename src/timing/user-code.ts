import type { Log } from '../log/log.js'
import { isThenable } from './thenable.js'

/** Wraps an option's function so that it cannot fail a request. Its first fault is logged; later ones would flood. */
export function harmless<A, R>(
  name: string,
  call: (argument: A) => R,
  log: Log,
  objection: (result: unknown) => string | undefined,
): (argument: A) => R | undefined {
  let reported = false
  const report = (what: string, thrown?: unknown): undefined => {
    if (!reported) log.fault(`${name} ${what}. Further faults of it are not logged`, thrown)
    reported = true
  }
  return argument => {
    try {
      const result = call(argument)
      if (isThenable(result)) {
        Promise.resolve(result).catch(() => {})
        return report('returned a promise, but must be synchronous')
      }
      const wrong = objection(result)
      return wrong === undefined ? result : report(wrong)
    } catch (thrown) {
      return report('threw', thrown)
    }
  }
}
