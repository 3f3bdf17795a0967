// Creates an app's metrics. prom-client and the code that answers a scrape load later, and only if they are needed.
import { badOption } from '../options.js'
import type { App, Notices } from './app.js'
import { serveMetrics } from './endpoint.js'
import { DEFAULT_BUCKETS, HttpMetrics } from './http-metrics.js'
import { checkLabelNames, knownMethods } from './labels.js'
import type { MetricsOptions } from './options.js'
import { DefaultRegistry } from './registry.js'

/** Keyed by the app's server. */
const defaultRegistries = new WeakMap<object, DefaultRegistry>()

function defaultRegistry({ server }: App): DefaultRegistry {
  const registry = defaultRegistries.get(server) ?? new DefaultRegistry()
  defaultRegistries.set(server, registry)
  return registry
}

/** Registers an app's series, and serves them. */
export function setUpMetrics(
  app: App,
  options: MetricsOptions,
  log: Notices,
  droppedLines: () => number,
  labelNames: string[] = [],
): HttpMetrics {
  const { registry = defaultRegistry(app), metricsPath = '/metrics', metricsPort, metricsHost } = options
  if (metricsPort === undefined ? metricsHost !== undefined : metricsPath === false) {
    throw badOption('timing.metricsHost needs a metricsPort, and metricsPort a metricsPath that is not false')
  }
  checkLabelNames(labelNames)
  const { buckets = DEFAULT_BUCKETS, maxSeries = 10_000, nativeHistograms = false, latencyBoundMs = 1000 } = options
  const methods = knownMethods(options.extraMethods)
  const settings = { buckets: [...buckets], maxSeries, nativeHistograms, latencyBoundMs, labels: labelNames, methods }
  const metrics = HttpMetrics.in(registry, settings, droppedLines)

  const canBeRead = metricsPath !== false || options.registry !== undefined
  if (canBeRead && options.processMetrics !== false) {
    // Wait until the app is ready, so that an app which collects these itself can register them first.
    app.onReady(async () => (await import('./process-metrics.js')).addProcessMetrics(registry))
  }
  if (metricsPath === false) return metrics

  let checkGlobalRegistry: (() => void) | undefined
  if (options.registry === undefined) {
    app.onReady(async () => {
      checkGlobalRegistry = (await import('./global-registry.js')).globalRegistryCheck(registry, log)
      checkGlobalRegistry()
    })
  }
  const endpoint = {
    registry,
    path: metricsPath,
    port: metricsPort,
    host: metricsHost ?? '127.0.0.1',
    protobuf: nativeHistograms,
    beforeCollect: () => checkGlobalRegistry?.(),
  }
  serveMetrics(app, endpoint, log)
  return metrics
}
