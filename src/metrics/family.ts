import { badOption } from '../options.js'
import { catchUp } from '../record/backlog.js'

export type Labels = Record<string, string | number | undefined>

/** OpenMetrics allows an exemplar this many characters of label names and values. Past it, the whole scrape fails. */
export const EXEMPLAR_LIMIT = 128

export interface Exemplar {
  labelSet: Labels
  value: number
  /** Seconds since the epoch. */
  timestamp: number
}

/** One line of a scrape, in the shape that prom-client's `get()` gives. */
export interface Sample {
  metricName?: string | undefined
  labels: Labels
  /** A bucket's bound, kept apart so that all lines of a series share one `labels` object. */
  le?: number | string
  value: number
  exemplar?: Exemplar | undefined
}

export interface Description {
  name: string
  help: string
  type: string
  /** How a cluster's workers are combined, by prom-client's names. Default: sum. */
  aggregator?: string | undefined
}

export interface Family extends Description {
  values: Iterable<Sample>
}

/** What splittime needs of a registry. prom-client's and @prometheus-io/client's both have it. */
export interface MetricsRegistry {
  registerMetric(metric: never): void
  getSingleMetric(name: string): unknown
  getMetricsAsArray(): unknown[]
}

/** A metric of splittime's, which a registry can hold and render like one of its own. */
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
    const values = Array.from(family.values, ({ le, ...sample }) => ({
      ...sample,
      labels: le === undefined ? { ...sample.labels } : { le, ...sample.labels },
    }))
    return { ...family, name: this.name, values }
  }
}

export function register(registry: MetricsRegistry, ...metrics: Metric[]): void {
  const taken = metrics.find(metric => registry.getSingleMetric(metric.name) !== undefined)
  if (taken) {
    throw badOption(`timing.registry already has a metric named ${taken.name}. Remove it, or use another registry`)
  }
  for (const metric of metrics) registry.registerMetric(metric as never)
}

/** Everything in a registry. A metric whose `collect` throws is left out, and the rest are still scraped. */
export async function collect(
  registry: MetricsRegistry,
  fault: (message: string, error: unknown) => void,
): Promise<Family[]> {
  const metrics = registry.getMetricsAsArray() as { name: string; get(): Promise<Family> }[]
  const families = metrics.map(async metric => {
    try {
      return [await (metric instanceof Metric ? metric.family() : metric.get())]
    } catch (error) {
      fault(`The metric ${metric.name} could not be collected`, error)
      return []
    }
  })
  return (await Promise.all(families)).flat()
}

/** From `setDefaultLabels`, which has no getter. */
export function defaultLabelsOf(registry: MetricsRegistry): Labels {
  return (registry as { _defaultLabels?: Labels })._defaultLabels ?? {}
}
