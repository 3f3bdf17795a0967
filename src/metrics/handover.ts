// Metrics cross between a cluster's processes in slices, as writing or reading a message holds the event loop.
import type { Worker } from 'node:cluster'
import { setImmediate } from 'node:timers/promises'
import type { Snapshot } from './combine.js'
import type { Description, Family, Sample } from './family.js'
import { YieldBudget } from './yield-budget.js'

/** A value is sent as text, because JSON has no NaN or Infinity. */
type Sent = Omit<Sample, 'value'> & { value: string }

export interface Message {
  splittime: 'scrape' | 'collect' | 'report' | 'combined'
  /** Which endpoint of the app's, as there may be several. */
  address: string
  id?: number | undefined
  /** Further samples. A family may go on in the next slice. */
  slice?: (Description & { values: Sent[] })[]
  /** Whether further slices follow. */
  more?: boolean
}

/** Resolves when the last slice is sent, or the other side has gone. */
export async function handOver(peer: Worker, heading: Message, families: Family[]): Promise<void> {
  const pace = new YieldBudget()
  let slice: NonNullable<Message['slice']> = []
  const send = (more: boolean): Promise<boolean> =>
    new Promise(resolve => peer.send({ ...heading, slice, more } satisfies Message, error => resolve(!error)))
  for (const { name, help, type, aggregator, values } of families) {
    let part = { name, help, type, aggregator, values: [] as Sent[] }
    slice.push(part)
    for (const sample of values) {
      part.values.push({ ...sample, value: String(sample.value) })
      if (!pace.isDue(sample)) continue
      if (!(await send(true))) return
      part = { ...part, values: [] }
      slice = [part]
      // A write that fits in the pipe calls back within the same turn.
      await setImmediate()
    }
  }
  await send(false)
}

/** Adds a message's slice to those that came before it. */
export function receive(snapshot: Snapshot, { slice = [] }: Message): void {
  for (const { values, ...description } of slice) {
    if (snapshot.at(-1)?.name !== description.name) snapshot.push({ ...description, values: [] })
    snapshot.at(-1)?.values.push(...values.map(sample => ({ ...sample, value: Number(sample.value) })))
  }
}
