import type { FastifyInstance } from 'fastify'
import type { Scraper } from '../metrics/app.js'
import { badOption } from '../options.js'

/** In the `config` of the scrape route, which is neither timed nor logged. */
export const kScrape = Symbol('splittime.scrape')

export function addScrapeRoute(scope: FastifyInstance, path: string, url: string, scraper: Scraper): void {
  const clash = (): Error =>
    badOption(
      `the app has its own GET ${url}. Set timing.metricsPath to another path, or to false to serve timing.registry yourself`,
    )
  if (scope.hasRoute({ method: 'GET', url })) throw clash()
  const options = { logLevel: 'warn', config: { [kScrape]: true }, schema: { hide: true } as object } as const
  scope.get(path, options, async (request, reply) => {
    const { headers, body } = await scraper(request.headers)
    reply.headers(headers)
    return body
  })
  scope.addHook('onRoute', route => {
    const same = route.url === url && [route.method].flat().includes('GET')
    if (same && Object.keys(route.constraints ?? {}).length === 0) throw clash()
  })
}
