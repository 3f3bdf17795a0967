import type { FastifyInstance } from 'fastify'
import type { InterceptorEntry } from '../chain/registry.js'
import { type Internals, lineage, type RouteContext } from './internals.js'
import { kScrape } from './metrics-route.js'
import { RoutePlan } from './route-plan.js'

/**
 * Fastify has no list of its routes, and `onRoute` misses those declared before the plugin has loaded. The printed tree
 * has them all, but changes their spelling. To print it, the router passes each route to `options.buildPrettyMeta`,
 * which it sets itself. This getter takes that function's place. If a later router stops doing so, the list is empty.
 */
function routeContexts(scope: FastifyInstance): Set<RouteContext> {
  const contexts = new Set<RouteContext>()
  const collect = ({ store }: { store?: RouteContext }): object => {
    if (store?.config !== undefined) contexts.add(store)
    return {}
  }
  scope.printRoutes(
    Object.defineProperty({ includeMeta: true }, 'buildPrettyMeta', { get: () => collect, set: () => {} }),
  )
  return contexts
}

/** The `http_route` label of each route that a LogInterceptor times. Call it when the app is ready. */
export function timedRoutes(scope: FastifyInstance, fastify: Internals, entry: InterceptorEntry): string[] {
  const silent = { report: () => {}, warn: () => {} }
  return [...routeContexts(scope)]
    .filter(context => !(kScrape in context.config) && lineage(context.server).includes(scope))
    .map(context => new RoutePlan(fastify, context, [entry], silent))
    .flatMap(({ steps, label }) => (steps.length > 0 && label !== undefined ? label : []))
}
