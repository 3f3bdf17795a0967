import { samplesOf, scrape } from '../scrape.js'
import type { Plan } from './plan.js'

/** Interpolated as Prometheus does. The true value is between `low` and `high`; the last bucket has no `high`. */
export interface BucketQuantile {
  value: number
  low: number
  high?: number
}

export interface ServerSummary {
  count: number
  p50Ms: BucketQuantile
  p90Ms: BucketQuantile
  p99Ms: BucketQuantile
}

/** What the target's own histogram gained during the run. */
export interface ServerView extends ServerSummary {
  routes: (ServerSummary & { method: string; route?: string })[]
}

/** Cumulative counts by upper edge in milliseconds. */
type Buckets = Map<number, number>
/** Buckets by method and route, as a JSON pair. */
export type HistogramSnapshot = Map<string, Buckets>

const HISTOGRAM = 'http_server_request_duration_seconds'

function add(buckets: Buckets, edge: number, count: number): void {
  buckets.set(edge, (buckets.get(edge) ?? 0) + count)
}

/** Throws with the reason when there are no metrics to read. */
export async function takeSnapshot({ url, headers }: NonNullable<Plan['metrics']>): Promise<HistogramSnapshot> {
  const text = await scrape(url, headers)
  if (!text.includes(HISTOGRAM) && !/^(# TYPE )?splittime_/m.test(text)) throw new Error(`it has no ${HISTOGRAM}`)
  const snapshot: HistogramSnapshot = new Map()
  for (const { labels, value } of samplesOf(text, `${HISTOGRAM}_bucket`)) {
    const key = JSON.stringify([labels.http_request_method ?? '', labels.http_route])
    const buckets = snapshot.get(key) ?? new Map()
    snapshot.set(key, buckets)
    add(buckets, labels.le === '+Inf' ? Infinity : Number(labels.le) * 1000, value)
  }
  return snapshot
}

function summarise(buckets: Buckets): ServerSummary {
  const count = buckets.get(Infinity) ?? 0
  const sorted = [...buckets].sort(([a], [b]) => a - b)
  const quantile = (share: number): BucketQuantile => {
    const index = sorted.findIndex(([, below]) => below >= share * count)
    const [low, before] = sorted[index - 1] ?? [0, 0]
    const [high, upTo] = sorted[index] ?? [Infinity, count]
    if (high === Infinity) return { value: low, low }
    return { value: low + ((high - low) * (share * count - before)) / (upTo - before), low, high }
  }
  return { count, p50Ms: quantile(0.5), p90Ms: quantile(0.9), p99Ms: quantile(0.99) }
}

/** Throws with the reason when the two snapshots do not describe this run. */
export function serverView(before: HistogramSnapshot, after: HistogramSnapshot): ServerView {
  const total: Buckets = new Map()
  const routes: ServerView['routes'] = []
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    const gained: Buckets = new Map(after.get(key))
    for (const [edge, count] of before.get(key) ?? []) add(gained, edge, -count)
    if ([...gained.values()].some(count => !(count >= 0))) {
      throw new Error('its counters went down, so it restarted or another instance answered')
    }
    if (!gained.get(Infinity)) continue
    for (const [edge, count] of gained) add(total, edge, count)
    const [method, route] = JSON.parse(key) as [string, string | null]
    routes.push({ method, route: route ?? undefined, ...summarise(gained) })
  }
  if (routes.length === 0) throw new Error('it counted no request')
  return { ...summarise(total), routes: routes.sort((a, b) => b.count - a.count) }
}
