import { Registry } from 'prom-client'
import { badOption } from '../options.js'
import type { App, Notices } from './app.js'
import { serveMetrics } from './endpoint.js'
import { globalRegistryCheck } from './global-registry.js'
import { DEFAULT_BUCKETS, HttpMetrics } from './http-metrics.js'
import { checkLabelNames, knownMethods } from './labels.js'
import type { MetricsOptions } from './options.js'
import { addProcessMetrics } from './process-metrics.js'

/** By the app's server. */
const defaultRegistries = new WeakMap<object, Registry>()

function defaultRegistry({ server }: App): Registry {
  const registry = defaultRegistries.get(server) ?? new Registry()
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
  const { buckets = DEFAULT_BUCKETS, maxSeries = 10_000, nativeHistograms = false } = options
  const methods = knownMethods(options.extraMethods)
  const settings = { buckets: [...buckets], maxSeries, nativeHistograms, labels: labelNames, methods }
  const metrics = HttpMetrics.in(registry, settings, droppedLines)
  // Late, so that an app which collects them itself gets there first.
  if (options.processMetrics !== false) app.onReady(() => addProcessMetrics(registry))
  if (metricsPath === false) return metrics

  const beforeCollect = options.registry === undefined ? globalRegistryCheck(registry, log) : () => {}
  app.onReady(beforeCollect)
  const host = metricsHost ?? '127.0.0.1'
  serveMetrics(
    app,
    { registry, path: metricsPath, port: metricsPort, host, protobuf: nativeHistograms, beforeCollect },
    log,
  )
  return metrics
}
