// NestJS runs on Express or Fastify, which give its routes. But it answers exceptions itself, so neither sees them.
import { HeapReader, hasMembers } from '../closures.js'
import { stateOf } from '../request-state.js'

interface ExceptionsHandler {
  next(exception: unknown, host: { getArgByIndex(index: number): { raw?: unknown } | undefined }): unknown
}

/** An app may load reflect-metadata for something else, so the search is given up after a while. */
let searchesLeft = 100
const searched = new WeakSet<object>()

const isExceptionsHandler = (value: object): boolean =>
  hasMembers(value, 'invokeCustomFilters', 'setCustomFilters', 'next')

/** Hooks Nest's exception handling if this handler is Nest's. */
export function hookNestBehind(handler: object): void {
  // Nest cannot run without reflect-metadata.
  if (searchesLeft === 0 || !('getMetadata' in Reflect) || searched.has(handler)) return
  searched.add(handler)
  searchesLeft--
  const [found] =
    HeapReader.use(heap => heap.search([handler], isExceptionsHandler, { localOnly: true, maxFunctions: 4 })) ?? []
  if (found === undefined) return
  searchesLeft = 0
  const prototype: ExceptionsHandler = Object.getPrototypeOf(found)
  const { next } = prototype
  prototype.next = function (exception, host) {
    const request = host.getArgByIndex(0)
    const state = stateOf(request?.raw ?? request)
    // Nest throws a 404 for a path that has no route, which is not an error of the app's.
    const isUnmatched = state?.timing.route === undefined && (exception as { status?: unknown } | null)?.status === 404
    if (!isUnmatched) state?.fail(exception)
    return next.call(this, exception, host)
  }
}
