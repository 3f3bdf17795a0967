// Adds splittime's metrics to a registry, and collects all of a registry's metrics.
import { badOption } from '../options.js'
import { catchUp } from '../record/backlog.js'
import { type Description, type Family, type Labels, linesOf, type Sample } from './family.js'

/** What splittime needs of a registry. prom-client's and @prometheus-io/client's both have it. */
export interface MetricsRegistry {
  registerMetric(metric: never): void
  getSingleMetric(name: string): unknown
  getMetricsAsArray(): unknown[]
}

/** One of splittime's metrics, in the shape that a prom-client registry can hold and render. */
export class Metric implements Description {
  /** prom-client shortens this in place when it renders a counter as OpenMetrics. `family` keeps the real name. */
  name: string
  readonly help: string
  readonly type: string
  readonly aggregator: string
  readonly reset: () => void
  readonly family: () => Promise<Family>

  constructor(
    { name, help, type, aggregator = 'sum' }: Description,
    values: () => Iterable<Sample> | Promise<Iterable<Sample>>,
    reset: () => void = () => {},
  ) {
    this.name = name
    this.help = help
    this.type = type
    this.aggregator = aggregator
    this.reset = () => {
      catchUp()
      reset()
    }
    this.family = async () => {
      catchUp()
      return { name, help, type, aggregator, values: await values() }
    }
  }

  async get(): Promise<Family> {
    const family = await this.family()
    const values = [...family.values]
      .flatMap(sample => linesOf(family.name, sample))
      .map(({ le, startMs: _startMs, ...line }) => ({
        ...line,
        labels: le === undefined ? { ...line.labels } : { le, ...line.labels },
      }))
    return { ...family, name: this.name, values }
  }
}

/** Holds the metrics when the user gives no registry, so that prom-client need not be loaded for that. */
export class DefaultRegistry implements MetricsRegistry {
  readonly #metrics = new Map<string, Metric>()

  registerMetric(metric: Metric): void {
    this.#metrics.set(metric.name, metric)
  }

  getSingleMetric(name: string): Metric | undefined {
    return this.#metrics.get(name)
  }

  getMetricsAsArray(): Metric[] {
    return [...this.#metrics.values()]
  }
}

export function register(registry: MetricsRegistry, ...metrics: Metric[]): void {
  const taken = metrics.find(metric => registry.getSingleMetric(metric.name) !== undefined)
  if (taken) {
    throw badOption(`timing.registry already has a metric named ${taken.name}. Remove it, or use another registry`)
  }
  for (const metric of metrics) registry.registerMetric(metric as never)
}

/**
 * Gives a family the name that its series have when the client renders it. An OpenMetrics registry ends each counter's
 * series in `_total`, and takes that ending off the metric's own `name` the first time.
 */
function asClientNamesIt(family: Family, registry: MetricsRegistry): Family {
  const openMetrics = (registry as { contentType?: string }).contentType?.startsWith('application/openmetrics-text')
  const name = openMetrics && family.type === 'counter' ? family.name.replace(/(_total)?$/, '_total') : family.name
  return { ...family, name, values: family.values ?? [] }
}

/** Everything in a registry. A metric whose `collect` throws is left out, and the rest are still scraped. */
export async function collect(
  registry: MetricsRegistry,
  fault: (message: string, error: unknown) => void,
): Promise<Family[]> {
  const metrics = registry.getMetricsAsArray() as { name: string; get(): Promise<Family> }[]
  const families = metrics.map(async metric => {
    try {
      return [metric instanceof Metric ? await metric.family() : asClientNamesIt(await metric.get(), registry)]
    } catch (error) {
      fault(`The metric ${metric.name} could not be collected`, error)
      return []
    }
  })
  return (await Promise.all(families)).flat()
}

/** The labels given to `setDefaultLabels`. The registry has no getter for them. */
export function defaultLabelsOf(registry: MetricsRegistry): Labels {
  return (registry as { _defaultLabels?: Labels })._defaultLabels ?? {}
}
