import { collectDefaultMetrics, Registry } from 'prom-client'
import type { Description, Family } from './family.js'
import { Metric, type MetricsRegistry, register } from './registry.js'

// Collected once for the process: prom-client starts a timer and a GC observer each time, and never stops them.
let source: Registry | undefined

/** Three gauges are named like counters, which `promtool check metrics` refuses. Each only sums another metric. */
export const isLeftOut = ({ name }: Description): boolean => /^nodejs_active_\w+_total$/.test(name)

/** Adds the process metrics that the registry does not have yet. */
export function addProcessMetrics(registry: MetricsRegistry): void {
  if (source === undefined) {
    source = new Registry()
    collectDefaultMetrics({ register: source })
  }
  for (const metric of source.getMetricsAsArray() as unknown as (Description & { get(): Promise<Family> })[]) {
    if (isLeftOut(metric) || registry.getSingleMetric(metric.name) !== undefined) continue
    register(registry, new Metric(metric, async () => (await metric.get()).values))
  }
}
