import type { FastifyInstance } from 'fastify'
import type { Scraper } from '../metrics/app.js'
import { badOption } from '../options.js'
import { findSymbol } from './internals.js'

/** Marks the `config` of the scrape route, which is neither timed nor logged. */
export const kScrape = Symbol('splittime.scrape')

/** The route settings by which @fastify/rate-limit and @fastify/under-pressure let a request through. */
const EXEMPT = { rateLimit: false, pressureHandler: () => {} }

/**
 * Hooks made by `app.rateLimit()` and `app.circuitBreaker()` ignore those settings, so they are recognised by their
 * source text. Their status code would not do: the app's authentication can also answer 429 or 503.
 */
const SHEDS_LOAD = /\breq\[rateLimitRan\] = true|\breq\._cbRouteId = thisRouteId/
const HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

function withoutShedding<Hooks extends object>(hooks: Hooks): Partial<Hooks> {
  const kept = (list: unknown): unknown[] => [list ?? []].flat().filter(hook => !SHEDS_LOAD.test(String(hook)))
  return Object.fromEntries(HOOKS.map(name => [name, kept(hooks[name as keyof Hooks])])) as Partial<Hooks>
}

/** The scope as the scrape route sees it. Fastify reads a route's inherited hooks from there when the app gets ready. */
function scopeWithoutShedding(scope: FastifyInstance): FastifyInstance {
  const key = findSymbol(scope, 'hooks')
  if (key === undefined) return scope
  const get = (): object => {
    const hooks = Reflect.get(scope, key)
    return Object.assign(Object.create(hooks), withoutShedding(hooks))
  }
  return Object.create(scope, { [key]: { get } })
}

export function addScrapeRoute(scope: FastifyInstance, path: string, url: string, scraper: Scraper): void {
  const conflict = (): Error =>
    badOption(
      `the app has its own GET ${url}. Set timing.metricsPath to another path, or to false to serve timing.registry yourself`,
    )
  if (scope.hasRoute({ method: 'GET', url })) throw conflict()
  scope.addHook('onRoute', route => {
    const same = route.url === url && [route.method].flat().includes('GET')
    // The app's earlier `onRoute` hooks may have given the scrape route hooks of its own.
    if (kScrape in (route.config ?? {})) Object.assign(route, withoutShedding(route))
    else if (same && Object.keys(route.constraints ?? {}).length === 0) throw conflict()
  })
  const options = {
    logLevel: 'warn',
    config: { [kScrape]: true, ...EXEMPT },
    schema: { hide: true } as object,
  } as const
  scopeWithoutShedding(scope).get(path, options, async (request, reply) => {
    const { headers, body } = await scraper(request.headers)
    reply.headers(headers)
    return body
  })
}
