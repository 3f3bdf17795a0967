import type { CallTotal } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import { type Activity, isCall, OTHER } from './activities.js'

const MAX_LISTED = 8

/** The record's `calls`: the longest, and for each kind the rest as one. `hide` takes the request's secrets out of a name. */
export function callTotals(
  activities: readonly Activity[],
  now: number,
  hide: (name: string) => string,
  whereOf?: (activity: Activity) => string | undefined,
): CallTotal[] | undefined {
  const totals: CallTotal[] = []
  for (const activity of activities.toSorted((a, b) => b.ms(now) - a.ms(now))) {
    const { kind, count } = activity
    if (!isCall(kind)) continue
    const name = totals.length < MAX_LISTED ? hide(activity.name) : OTHER
    const same = totals.find(total => total.kind === kind && total.name === name)
    const total = same ?? { kind, name, count: 0, ms: 0, where: name === OTHER ? undefined : whereOf?.(activity) }
    if (same === undefined) totals.push(total)
    total.count += count
    total.ms = toMicrosecond(total.ms + activity.ms(now))
  }
  return totals.length > 0 ? totals.sort((a, b) => b.ms - a.ms) : undefined
}
