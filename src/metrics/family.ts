// What a scrape is made of, in whichever format it is then written.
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

/** All that a histogram knows of one label set. */
export interface Distribution {
  bounds: number[]
  /** How many values were at most each bound, and last how many there were in all. */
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
  /** When it began to count from zero, in milliseconds since the epoch. The clients do not keep this. */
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

/** A sample's lines in the text formats. A bucket's bound is kept apart, so that they all share the sample's labels. */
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

/** The same for labels that Prometheus takes to be the same. */
export function labelKey(labels: Labels = {}): string {
  let key = ''
  for (const name of Object.keys(labels).sort()) {
    if (labels[name] !== undefined && labels[name] !== '') key += `${name}=${JSON.stringify(String(labels[name]))}`
  }
  return key
}
