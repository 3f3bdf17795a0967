import type { Description, Sample } from './family.js'

export type Snapshot = (Description & { values: Sample[] })[]

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0)
const average = (values: number[]): number => sum(values) / values.length

/** prom-client's aggregators, by name. `omit` has none. */
const AGGREGATORS: Record<string, ((values: number[]) => number) | undefined> = {
  sum,
  average,
  first: values => values[0] as number,
  min: values => Math.min(...values),
  max: values => Math.max(...values),
}

const isQuantile = (type: string, sample: Sample): boolean => type === 'summary' && 'quantile' in sample.labels

/** The part of a snapshot that only ever grows, and so outlives its worker. */
export function counted(snapshot: Snapshot): Snapshot {
  return snapshot
    .filter(({ type, aggregator = 'sum' }) => type !== 'gauge' && aggregator === 'sum')
    .map(family => ({ ...family, values: family.values.filter(sample => !isQuantile(family.type, sample)) }))
}

/** Several processes' metrics as one. Each bucket keeps its newest exemplar. */
export function combine(snapshots: Snapshot[]): Snapshot {
  const families = new Map<string, { description: Description; lines: Map<string, Sample[]> }>()
  for (const { values, ...description } of snapshots.flat()) {
    const family = families.get(description.name) ?? { description, lines: new Map<string, Sample[]>() }
    families.set(description.name, family)
    for (const sample of values) {
      const key = JSON.stringify([sample.metricName, sample.le, Object.entries(sample.labels ?? {}).sort()])
      family.lines.set(key, [...(family.lines.get(key) ?? []), sample])
    }
  }
  return [...families.values()].flatMap(({ description, lines }) => {
    const aggregate = AGGREGATORS[description.aggregator ?? 'sum']
    if (aggregate === undefined) return []
    const values = Array.from(lines.values(), samples => {
      const newest = samples.reduce((a, b) => ((b.exemplar?.timestamp ?? 0) > (a.exemplar?.timestamp ?? 0) ? b : a))
      const how = isQuantile(description.type, newest) ? average : aggregate
      return { ...newest, value: how(samples.map(sample => sample.value)) }
    })
    return { ...description, values }
  })
}
