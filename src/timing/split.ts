import type { Exchange } from '../wire/exchange.js'
import { Stopwatch } from './stopwatch.js'
import { isThenable } from './thenable.js'

/** Runs `work` as a split of the exchange. If that is not timed, it just runs it. */
export function timeSplit(exchange: Exchange | undefined, name: string, work: () => unknown): unknown {
  if (typeof work !== 'function') {
    throw new TypeError("request.split takes a name and a function, as in request.split('db', () => query())")
  }
  const observer = exchange?.observer
  const stop = observer instanceof Stopwatch ? observer.begin(String(name)) : undefined
  let result: unknown
  try {
    result = work()
  } catch (error) {
    stop?.()
    throw error
  }
  // A query builder runs each time that its `then` is called, so it is called once, here.
  if (isThenable(result)) return Promise.resolve(result).finally(stop)
  stop?.()
  return result
}
