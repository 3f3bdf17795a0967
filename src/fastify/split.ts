import type { FastifyInstance, FastifyRequest } from 'fastify'
import { chainStateOf } from '../chain/state.js'
import { timeSplit } from '../timing/split.js'
import { lineage } from './internals.js'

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
  return timeSplit(chainStateOf(this)?.exchange, name, work)
}

/** Adds `request.split` to the whole app, so that shared code can also call it on routes that are not timed. */
export function addSplit(scope: FastifyInstance): void {
  const root = lineage(scope)[0] as FastifyInstance
  if (!root.hasRequestDecorator('split')) root.decorateRequest('split', split as FastifyRequest['split'])
}
