// Where a registry is scraped: a route of the app's, or a port of its own.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { badOption } from '../options.js'
import type { App, Notices, Scraper } from './app.js'
import { joinCluster } from './cluster.js'
import { collect, defaultLabelsOf, type MetricsRegistry } from './registry.js'
import { scrape } from './scrape.js'

export interface Endpoint {
  registry: MetricsRegistry
  path: string
  port: number | undefined
  host: string
  /** Whether a scraper that asks for protobuf gets it. */
  protobuf: boolean
  beforeCollect(): void
}

/** For each app, by its server: the registry behind each address. */
const served = new WeakMap<object, Map<string, MetricsRegistry>>()

export function serveMetrics(app: App, endpoint: Endpoint, log: Notices): void {
  const { registry, path, port, host } = endpoint
  const address = port === undefined ? app.prefix.replace(/\/$/, '') + path : `${host}:${port}`
  const addresses = served.get(app.server) ?? new Map<string, MetricsRegistry>()
  if (addresses.get(address) === registry) return
  if (addresses.has(address))
    throw badOption(`two registries cannot both be served at ${address}. Share one, or set metricsPath`)
  served.set(app.server, addresses.set(address, registry))

  const families = joinCluster(app, address, () => {
    endpoint.beforeCollect()
    return collect(registry, log.fault)
  })
  const scraper: Scraper = async headers =>
    scrape(await families(), defaultLabelsOf(registry), headers, endpoint.protobuf)
  if (port === undefined) app.addScrapeRoute(path, address, scraper)
  else addServer(app, endpoint, scraper, log)
}

function addServer(app: App, { path, port, host }: Endpoint, scraper: Scraper, log: Notices): void {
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
  app.onReady(async () => {
    closing = false // A plain Node server can listen again after it has closed.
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
  app.onClosing(() => {
    closing = true
  })
  app.onClose(async () => {
    const closed = new Promise(resolve => server.close(resolve))
    server.closeAllConnections()
    await closed
  })
}
