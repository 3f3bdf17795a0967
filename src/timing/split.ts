import type { FastifyInstance, FastifyRequest } from 'fastify'
import { exchangeOf } from '../chain/exchange.js'
import { lineage } from '../chain/internals.js'
import { isThenable } from '../chain/thenable.js'
import { Stopwatch } from './stopwatch.js'

declare module 'fastify' {
  interface FastifyRequest {
    /**
     * Times a sync or async function as a split of this request, and returns what it returns. Repeated names add up.
     *
     * @example const rows = await request.split('db', () => pool.query(sql))
     */
    split<T>(name: string, work: () => T): T extends PromiseLike<infer U> ? Promise<U> : T
  }
}

function split(this: FastifyRequest, name: string, work: () => unknown): unknown {
  if (typeof work !== 'function') {
    throw new TypeError("request.split takes a name and a function, as in request.split('db', () => query())")
  }
  const observer = exchangeOf(this)?.observer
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

/** On the whole app, so that shared code can call it on routes that are not timed too. */
export function addSplit(scope: FastifyInstance): void {
  const root = lineage(scope)[0] as FastifyInstance
  if (!root.hasRequestDecorator('split')) root.decorateRequest('split', split as FastifyRequest['split'])
}
