// NestJS runs on Express or Fastify, which give its routes. But it answers exceptions itself, so neither sees them.
import { HeapReader, hasMembers } from '../closures.js'
import { stateOf } from '../request-state.js'

interface ExceptionsHandler {
  next(exception: unknown, host: { getArgByIndex(index: number): { raw?: unknown } | undefined }): unknown
}

/** An app may load reflect-metadata for something else, so the search is given up after a few routes. */
let searchesLeft = 5
const searched = new WeakSet<object>()

const isExceptionsHandler = (value: object): boolean =>
  hasMembers(value, 'invokeCustomFilters', 'setCustomFilters', 'next')

/** Hooks Nest's exception handling if this route handler is Nest's. */
export function hookNestBehind(handler: object): void {
  // Nest cannot run without reflect-metadata.
  if (searchesLeft === 0 || !('getMetadata' in Reflect) || searched.has(handler)) return
  searched.add(handler)
  searchesLeft--
  const [found] = HeapReader.use(heap => heap.search([handler], isExceptionsHandler, { maxScopes: 1 })) ?? []
  if (found === undefined) return
  searchesLeft = 0
  const prototype: ExceptionsHandler = Object.getPrototypeOf(found)
  const { next } = prototype
  prototype.next = function (exception, host) {
    const request = host.getArgByIndex(0)
    stateOf(request?.raw ?? request)?.fail(exception)
    return next.call(this, exception, host)
  }
}
