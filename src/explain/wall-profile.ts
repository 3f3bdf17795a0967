// The stacks that a request's time was spent in, by cause.
import type { Cause, ProfileEntry } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Activity } from './activities.js'
import type { SnapshotShare } from './breakdown.js'
import { appFrame, appStack, isApp, type Stack, StackTally, type WeightedStack } from './code/stacks.js'
import type { WaitSite } from './profiler/wait-site.js'

/** With the rest of a record, this usually stays under the 4,096 bytes that a shared pipe takes in one piece. */
const MAX_PROFILE_BYTES = 2800
const MAX_FRAMES = 12
/** Entries under this share of the request are left out. */
const MIN_SHARE = 0.005

/** The stacks at which a request was seen waiting. */
export class WaitStacks {
  readonly #tallies = new Map<SnapshotShare['of'], StackTally>()
  readonly #waitsFor = new Map<string | undefined, string>()

  add({ of, ms }: SnapshotShare, site: WaitSite | undefined): void {
    const tally = this.#tallies.get(of) ?? new StackTally()
    this.#tallies.set(of, tally)
    tally.add(site?.stack ?? [], ms)
    if (site?.waitsFor !== undefined && of === 'free') this.#waitsFor.set(appFrame(site.stack)?.label, site.waitsFor)
  }

  of(part: SnapshotShare['of']): StackTally {
    return this.#tallies.get(part) ?? new StackTally()
  }

  waitsFor(line: string): string | undefined {
    return this.#waitsFor.get(line)
  }

  /** Where a call was made or a pool was asked. An ORM leaves no frame of the app's there, so it is then where it was awaited. */
  ofActivity(activity: Activity): Stack {
    const { startedAt, askedAt, builtAt } = activity.captured ?? {}
    const awaited = appStack(startedAt) ?? appStack(askedAt) ?? this.of(activity).topLine()?.stack ?? []
    const built = appStack(builtAt) ?? []
    // A library called the function that built the query, and awaits the result itself, as GraphQL does with resolvers.
    const builder = built.findIndex(isApp)
    const caller = built[builder + 1]
    const isReturned = builder !== -1 && !awaited.some(frame => frame.functionId === built[builder]?.functionId)
    return isReturned && (caller === undefined || !isApp(caller) || awaited.length === 0) ? built : awaited
  }
}

export type StacksByCause = Map<Cause, StackTally>

/** The same stacks, sharing `ms` among them. */
export function scaled(stacks: WeightedStack[], ms: number): StackTally {
  const total = stacks.reduce((sum, each) => sum + each.ms, 0)
  const tally = new StackTally()
  for (const each of stacks) tally.add(each.stack, (each.ms * ms) / total)
  if (!(total > 0)) tally.add([], ms)
  return tally
}

/** The record's `profile`. */
export function formatProfile(stacks: StacksByCause): ProfileEntry[] {
  const all = [...stacks].flatMap(([cause, tally]) => tally.entries().map(entry => ({ cause, ...entry })))
  const totalMs = all.reduce((sum, { ms }) => sum + ms, 0)
  const profile: ProfileEntry[] = []
  let bytes = 0
  for (const { ms, cause, stack } of all.sort((a, b) => b.ms - a.ms)) {
    const entry = { ms: toMicrosecond(ms), cause, stack: stack.slice(0, MAX_FRAMES).map(frame => frame.label) }
    bytes += Buffer.byteLength(JSON.stringify(entry)) + 1
    if (ms < totalMs * MIN_SHARE || (bytes > MAX_PROFILE_BYTES && profile.length > 0)) break
    profile.push(entry)
  }
  return profile
}
