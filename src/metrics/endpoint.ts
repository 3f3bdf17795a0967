// Serves a registry, on a route of the app or on a separate port.
import { badOption } from '../options.js'
import type { App, Notices, Scraper } from './app.js'
import type { Family } from './family.js'
import type { MetricsServer } from './port.js'
import { hasAggregatingPrimary, reportPm2Worker } from './process-managers.js'
import { collect, defaultLabelsOf, type MetricsRegistry } from './registry.js'

export interface Endpoint {
  registry: MetricsRegistry
  path: string
  port: number | undefined
  host: string
  /** Whether a scraper that asks for protobuf gets it. */
  protobuf: boolean
  beforeCollect(): void
}

/** The registry served at each address, keyed by the app's server. */
const served = new WeakMap<object, Map<string, MetricsRegistry>>()

export function serveMetrics(app: App, endpoint: Endpoint, log: Notices): void {
  const { registry, path, port, host } = endpoint
  const address = port === undefined ? app.prefix.replace(/\/$/, '') + path : `${host}:${port}`
  const addresses = served.get(app.server) ?? new Map<string, MetricsRegistry>()
  if (addresses.get(address) === registry) return
  if (addresses.has(address))
    throw badOption(`two registries cannot both be served at ${address}. Share one, or set metricsPath`)
  served.set(app.server, addresses.set(address, registry))

  const collectOwn = (): Promise<Family[]> => {
    endpoint.beforeCollect()
    return collect(registry, log.fault)
  }
  const collectAll = hasAggregatingPrimary() ? shareWithCluster(app, address, collectOwn) : collectOwn
  const scraper: Scraper = async headers => {
    const { scrape } = await import('./scrape.js')
    return scrape(await collectAll(), defaultLabelsOf(registry), headers, endpoint.protobuf)
  }
  if (port === undefined) app.addScrapeRoute(path, address, scraper)
  else addServer(app, { path, port, host }, scraper, log)
  app.onReady(() => reportPm2Worker(address, port !== undefined, log))
}

/** Returns a function that collects the metrics of the whole cluster. */
function shareWithCluster(app: App, address: string, collectOwn: () => Promise<Family[]>): () => Promise<Family[]> {
  const joined = import('./cluster.js').then(({ joinCluster }) => joinCluster(address, collectOwn))
  app.onReady(async () => (await joined)?.announced)
  app.onClose(async () => (await joined)?.report())
  return async () => (await joined)?.collectAll() ?? collectOwn()
}

function addServer(app: App, at: { path: string; port: number; host: string }, scraper: Scraper, log: Notices): void {
  let server: MetricsServer | undefined
  // This can run again, as a plain Node server can listen again after it has closed.
  app.onReady(async () => {
    const { MetricsServer } = await import('./port.js')
    server = new MetricsServer(at.path, scraper, log)
    await server.listen(at.port, at.host)
  })
  app.onClosing(() => {
    if (server !== undefined) server.closing = true
  })
  app.onClose(() => server?.close())
}
