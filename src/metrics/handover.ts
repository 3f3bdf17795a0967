// Sends metrics between a cluster's processes in slices, because one large message would block the event loop.
import type { Worker } from 'node:cluster'
import { setImmediate } from 'node:timers/promises'
import type { Snapshot } from './combine.js'
import type { Description, Family, Sample } from './family.js'
import { YieldBudget } from './yield-budget.js'

/** A value is sent as text, because JSON has no NaN or Infinity. */
type SentSample = Omit<Sample, 'value'> & { value: string }

export interface ClusterMessage {
  splittime: 'scrape' | 'collect' | 'report' | 'combined'
  /** Identifies the endpoint, as an app may have several. */
  address: string
  id?: number | undefined
  /** The next samples. A family may continue in the next slice. */
  slice?: (Description & { values: SentSample[] })[]
  /** Whether more slices follow. */
  more?: boolean
}

/** Resolves when the last slice is sent, or the other side has gone. */
export async function handOver(peer: Worker, header: ClusterMessage, families: Family[]): Promise<void> {
  const budget = new YieldBudget()
  let slice: NonNullable<ClusterMessage['slice']> = []
  const send = (more: boolean): Promise<boolean> =>
    new Promise(resolve => peer.send({ ...header, slice, more } satisfies ClusterMessage, error => resolve(!error)))
  for (const { name, help, type, aggregator, values } of families) {
    let part = { name, help, type, aggregator, values: [] as SentSample[] }
    slice.push(part)
    for (const sample of values) {
      part.values.push({ ...sample, value: String(sample.value) })
      if (!budget.isDue(sample)) continue
      if (!(await send(true))) return
      part = { ...part, values: [] }
      slice = [part]
      // Yield explicitly: a write that fits in the pipe calls back in the same turn of the event loop.
      await setImmediate()
    }
  }
  await send(false)
}

/** Adds a message's slice to those that came before it. */
export function receive(snapshot: Snapshot, { slice = [] }: ClusterMessage): void {
  for (const { values, ...description } of slice) {
    if (snapshot.at(-1)?.name !== description.name) snapshot.push({ ...description, values: [] })
    snapshot.at(-1)?.values.push(...values.map(sample => ({ ...sample, value: Number(sample.value) })))
  }
}
