// Where a registry is scraped: a route of the app's, or a port of its own.
import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { Log } from '../log/log.js'
import { badOption } from '../options.js'
import { joinCluster } from './cluster.js'
import { collect, defaultLabelsOf, type MetricsRegistry } from './family.js'
import { type Scrape, scrape } from './scrape.js'

/** In the `config` of the scrape route, which is neither timed nor logged. */
export const kScrape = Symbol('splittime.scrape')

export interface Endpoint {
  registry: MetricsRegistry
  path: string
  port: number | undefined
  host: string
}

type Scraper = (headers: IncomingHttpHeaders) => Promise<Scrape>

/** For each app, by its server: the registry behind each address. */
const served = new WeakMap<object, Map<string, MetricsRegistry>>()

export function serveMetrics(scope: FastifyInstance, endpoint: Endpoint, log: Log): void {
  const { registry, path, port, host } = endpoint
  const address = port === undefined ? scope.prefix.replace(/\/$/, '') + path : `${host}:${port}`
  const addresses = served.get(scope.server) ?? new Map<string, MetricsRegistry>()
  if (addresses.get(address) === registry) return
  if (addresses.has(address))
    throw badOption(`two registries cannot both be served at ${address}. Share one, or set metricsPath`)
  served.set(scope.server, addresses.set(address, registry))

  const families = joinCluster(scope, address, () => collect(registry, log.fault))
  const scraper: Scraper = async headers => scrape(await families(), defaultLabelsOf(registry), headers)
  if (port === undefined) addRoute(scope, path, address, scraper)
  else addServer(scope, endpoint, scraper, log)
}

function addRoute(scope: FastifyInstance, path: string, url: string, scraper: Scraper): void {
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

function addServer(scope: FastifyInstance, { path, port, host }: Endpoint, scraper: Scraper, log: Log): void {
  let closing = false
  const server = createServer((request, response) => {
    const asked = request.method === 'GET' || request.method === 'HEAD' ? request.url?.split('?', 1)[0] : undefined
    const say = (status: number, text: string): unknown =>
      response.writeHead(status, { 'content-type': 'text/plain' }).end(`${text}\n`)
    if (asked === path) {
      scraper(request.headers).then(
        ({ headers, body }) => response.writeHead(200, headers).end(body),
        error => {
          log.fault('The metrics could not be scraped', error)
          say(500, 'The metrics could not be scraped')
        },
      )
    } else if (asked === '/healthz') say(closing ? 503 : 200, closing ? 'closing' : 'ok')
    else say(404, `This port serves ${path} and /healthz`)
  })
  scope.addHook('onReady', async () => {
    // Unreferenced, so that it does not keep a process alive whose own port turned out to be taken.
    await once(server.listen(port, host).unref(), 'listening').catch(error => {
      throw Object.assign(
        badOption(`the metrics cannot listen on ${host}:${port} (${error.code}). Choose another timing.metricsPort`),
        { cause: error },
      )
    })
    const bound = server.address() as AddressInfo
    const url = `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}${path}`
    log.line('info', { url }, `metrics are at ${url}`)
  })
  scope.addHook('preClose', done => {
    closing = true
    done()
  })
  scope.addHook('onClose', (_app, done) => {
    server.close(() => done())
    server.closeAllConnections()
  })
}
