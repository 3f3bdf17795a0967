import type { TLSSocket } from 'node:tls'
import type { FastifyInstance } from 'fastify'
import type { InterceptorEntry } from '../chain/registry.js'
import type { App } from '../metrics/app.js'
import { RouteTiming } from '../timing/route-timing.js'
import { type Settings, setUp } from '../timing/set-up.js'
import { Timing } from '../timing/timing.js'
import { markTimed } from '../wire/timed-mark.js'
import { logFor } from './app-log.js'
import type { Chain } from './chain.js'
import { declaredRoutes } from './declared-routes.js'
import { dropFastifyLines } from './fastify-lines.js'
import { addScrapeRoute } from './metrics-route.js'
import type { TimingOptions } from './options.js'
import { timedRoutes } from './timed-routes.js'

const MANY_ROUTES = 500

function asApp(scope: FastifyInstance): App {
  return {
    server: scope.server,
    prefix: scope.prefix,
    onReady: work => scope.addHook('onReady', async () => work()),
    onClosing: work => scope.addHook('preClose', async () => work()),
    onClose: work => scope.addHook('onClose', async () => work()),
    addScrapeRoute: (path, url, scraper) => addScrapeRoute(scope, path, url, scraper),
  }
}

/** Connects one LogInterceptor to the app: its IDs, its metrics, and the requests that reach no route. */
export function attach(
  scope: FastifyInstance,
  chain: Chain,
  entry: InterceptorEntry,
  options: TimingOptions,
): Settings {
  const header = options.requestId?.header ?? (scope.initialConfig.requestIdHeader || undefined)
  const settings = setUp(asApp(scope), logFor(scope, options.logger), chain.fastify.rules, {
    ...options,
    requestId: { ...options.requestId, header },
  })

  markTimed(scope.server)

  // Fastify asks for the ID before any hook, so even its own first line has it.
  scope.setGenReqId(settings.ids.of)

  if (options.fastifyLines === false) dropFastifyLines(scope)
  scope.addHook('onReady', async () => {
    if (options.route === undefined) {
      for (const route of timedRoutes(scope, chain.fastify, entry)) settings.metrics.declareRoute(route)
    }
    const routes = declaredRoutes(scope)
    for (const route of routes) settings.secrets.learn(route)
    if (routes.length < MANY_ROUTES || options.route !== undefined || options.maxSeries !== undefined) return
    const warning = `The app has ${routes.length} routes, each of which makes 40 series or more once it is used. Give like routes, such as static files, one name with timing.route, or set timing.maxSeries`
    settings.log.line('warn', {}, warning)
  })

  const unrouted = new RouteTiming(settings)
  chain.listen(scope, entry, {
    unrouted(exchange) {
      const secure = (exchange.req.socket as TLSSocket | undefined)?.encrypted === true
      new Timing(exchange, unrouted, secure, exchange.arrivedAt)
    },
    clientError: code => settings.metrics.countClientError(code),
  })
  return settings
}
