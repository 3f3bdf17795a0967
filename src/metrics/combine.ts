// Combines the metrics of several processes.
import { setImmediate } from 'node:timers/promises'
import { type Description, type Distribution, type Exemplar, labelKey, type Sample } from './family.js'
import { NativeBuckets } from './native-buckets.js'
import { YieldBudget } from './yield-budget.js'

export type Snapshot = (Description & { values: Sample[] })[]

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0)
const average = (values: number[]): number => sum(values) / values.length

/** prom-client's aggregators, by name. `omit` is left out on purpose: such a metric is dropped. */
const AGGREGATORS: Record<string, ((values: number[]) => number) | undefined> = {
  sum,
  average,
  first: values => values[0] as number,
  min: values => Math.min(...values),
  max: values => Math.max(...values),
}

const isQuantile = (type: string, sample: Sample): boolean => type === 'summary' && 'quantile' in sample.labels

/** The counters, histograms and summary totals of a snapshot. These are kept after their worker has exited. */
export function cumulativePart(snapshot: Snapshot): Snapshot {
  return snapshot
    .filter(({ type, aggregator = 'sum' }) => type !== 'gauge' && aggregator === 'sum')
    .map(family => ({ ...family, values: family.values.filter(sample => !isQuantile(family.type, sample)) }))
}

const newer = (a: Exemplar | null = null, b: Exemplar | null = null): Exemplar | null =>
  (b?.timestamp ?? 0) > (a?.timestamp ?? 0) ? b : a

/**
 * Adds two histograms. Their bounds differ only while a change of options rolls out. Where one histogram lacks a bound,
 * its count at the next lower bound is used.
 */
function add(a: Distribution, b: Distribution): Distribution {
  const bounds: number[] = []
  const counts: number[] = []
  const exemplars: (Exemplar | null)[] = []
  for (let inA = 0, inB = 0; inA < a.counts.length; ) {
    const boundA = a.bounds[inA] ?? Infinity
    const boundB = b.bounds[inB] ?? Infinity
    const bound = Math.min(boundA, boundB)
    exemplars.push(newer(boundA === bound ? a.exemplars[inA++] : null, boundB === bound ? b.exemplars[inB++] : null))
    counts.push((a.counts[inA - 1] ?? 0) + (b.counts[inB - 1] ?? 0))
    if (bound !== Infinity) bounds.push(bound)
  }
  // Native buckets must add up to the count, so they are kept only if every worker has them.
  const native = a.native && b.native && new NativeBuckets().include(a.native).include(b.native).read()
  return { bounds, counts, exemplars, native }
}

function merge(samples: Sample[], aggregate: (values: number[]) => number): Sample {
  const distributions = samples.flatMap(sample => sample.distribution ?? [])
  const starts = samples.flatMap(sample => sample.startMs ?? [])
  return {
    ...(samples[0] as Sample),
    value: aggregate(samples.map(sample => sample.value)),
    exemplar: samples.map(sample => sample.exemplar).reduce(newer),
    distribution: distributions.length === 0 ? undefined : distributions.reduce(add),
    startMs: starts.length === 0 ? undefined : Math.min(...starts),
  }
}

/** Each bucket keeps its newest exemplar, and each series its earliest start. */
export async function combine(snapshots: Snapshot[]): Promise<Snapshot> {
  const budget = new YieldBudget()
  const families = new Map<string, { description: Description; series: Map<string, Sample[]> }>()
  for (const { values, ...description } of snapshots.flat()) {
    const family = families.get(description.name) ?? { description, series: new Map<string, Sample[]>() }
    families.set(description.name, family)
    for (const sample of values) {
      const key = `${sample.metricName} ${labelKey(sample.labels)}`
      family.series.set(key, [...(family.series.get(key) ?? []), sample])
      if (budget.isDue(sample)) await setImmediate()
    }
  }
  const combined: Snapshot = []
  for (const { description, series } of families.values()) {
    const aggregate = AGGREGATORS[description.aggregator ?? 'sum']
    if (aggregate === undefined) continue
    const values: Sample[] = []
    for (const samples of series.values()) {
      const sample = merge(samples, isQuantile(description.type, samples[0] as Sample) ? average : aggregate)
      values.push(sample)
      if (budget.isDue(sample)) await setImmediate()
    }
    combined.push({ ...description, values })
  }
  return combined
}
