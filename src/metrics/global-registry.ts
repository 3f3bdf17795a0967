// A prom-client metric made without `registers` goes to the global registry, which splittime does not serve by default.
import { createRequire } from 'node:module'
import { register } from 'prom-client'
import type { Notices } from './app.js'
import type { Description } from './family.js'
import { isLeftOut } from './process-metrics.js'
import type { MetricsRegistry } from './registry.js'

const REGISTRY_MODULE = /[\\/](prom-client|@prometheus-io[\\/]client)[\\/]lib[\\/]registry\.js$/
const NAMES_SHOWN = 5
const warned = new WeakSet<MetricsRegistry>()

/** The global registry of each loaded copy of prom-client or @prometheus-io/client. */
function globalRegistries(): Set<MetricsRegistry> {
  const { cache } = createRequire(process.execPath)
  const paths = Object.keys(cache).filter(path => REGISTRY_MODULE.test(path))
  return new Set([register, ...paths.flatMap(path => cache[path]?.exports.globalRegistry ?? [])])
}

/** Returns a check that warns once of unserved metrics. Run it at each scrape too, as metrics can be made later. */
export function globalRegistryCheck(served: MetricsRegistry, log: Notices): () => void {
  return () => {
    if (warned.has(served)) return
    const missing = [...globalRegistries()]
      .flatMap(registry => registry.getMetricsAsArray() as Description[])
      .filter(metric => !isLeftOut(metric) && served.getSingleMetric(metric.name) === undefined)
      .map(metric => metric.name)
    if (missing.length === 0) return
    warned.add(served)
    const more = missing.length > NAMES_SHOWN ? ` and ${missing.length - NAMES_SHOWN} more` : ''
    log.line(
      'warn',
      {},
      `Scrapes lack the metrics in prom-client's global registry: ${missing.slice(0, NAMES_SHOWN).join(', ')}${more}. ` +
        'To serve them, import { register } from your client and set timing.registry to it',
    )
  }
}
