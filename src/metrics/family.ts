// The data of a scrape, independent of its exposition format.
import type { NativeCounts } from './native-buckets.js'

export type Labels = Record<string, string | number | undefined>

export interface Exemplar {
  labelSet: Labels
  value: number
  /** Seconds since the epoch. */
  timestamp: number
}

/** OpenMetrics allows an exemplar 128 characters of label names and values. Prometheus drops a longer one. */
export function fitsExemplar(labelSet: Labels): boolean {
  let length = 0
  for (const name in labelSet) length += name.length + String(labelSet[name]).length
  return length <= 128
}

/** A histogram's buckets for one label set. */
export interface Distribution {
  bounds: number[]
  /** The cumulative count at each bound, followed by the total count. */
  counts: number[]
  /** In the order of `counts`. */
  exemplars: (Exemplar | null)[]
  native?: NativeCounts | undefined
}

/** One line of a scrape, in the shape that prom-client's `get()` gives, or else a whole label set of a histogram. */
export interface Sample {
  metricName?: string | undefined
  labels: Labels
  /** With a `distribution`: its sum. */
  value: number
  exemplar?: Exemplar | null | undefined
  distribution?: Distribution | undefined
  /** The created timestamp, in milliseconds since the epoch. prom-client's own metrics have none. */
  startMs?: number | undefined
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

/** A sample's lines in the text formats. `le` is a separate field, so that the lines can share one labels object. */
export function linesOf(name: string, sample: Sample): (Sample & { le?: number | string })[] {
  const { labels, value, distribution } = sample
  if (distribution === undefined) return [sample]
  const { bounds, counts, exemplars } = distribution
  const metricName = `${name}_bucket`
  return [
    ...counts.map((count, at) => ({
      metricName,
      labels,
      le: bounds[at] ?? '+Inf',
      value: count,
      exemplar: exemplars[at],
    })),
    { metricName: `${name}_sum`, labels, value },
    { metricName: `${name}_count`, labels, value: counts.at(-1) as number },
  ]
}

/** A key that is equal for label sets that Prometheus treats as equal. */
export function labelKey(labels: Labels = {}): string {
  let key = ''
  for (const name of Object.keys(labels).sort()) {
    if (labels[name] !== undefined && labels[name] !== '') key += `${name}=${JSON.stringify(String(labels[name]))}`
  }
  return key
}
