// Requests made of fixed numbers, for the verdict's rules. No clock is read.
import { Activities } from '../../dist/src/explain/activities.js'
import { CauseBreakdown } from '../../dist/src/explain/breakdown.js'
import { RequestRef } from '../../dist/src/explain/request-ref.js'
import { verdictOf } from '../../dist/src/explain/verdict.js'
import { WaitStacks } from '../../dist/src/explain/wall-profile.js'

export const request = (id, route = `/${id}`) => new RequestRef({ id, method: 'GET', route })
export const ME = request('me')

/** `name:line` is a frame of the app's, and `package/name` one of a library's. */
export function stackOf(...frames) {
  return frames.map(text => {
    const [, packageName, name, line = 1] = /^(?:(.+)\/)?(\w+)(?::(\d+))?$/.exec(text)
    const role = packageName === undefined ? 'app' : packageName === 'fastify' ? 'framework' : 'library'
    const label = `${name} (${packageName ?? 'app.js'}:${line})`
    return { label, functionId: name, line: Number(line), hasLine: true, role, packageName }
  })
}

/** Each wait is `[kind, name, from, to]`, and each loan `[from, to]`. A wait with no end is still running. */
export function activitiesOf(waits, loans = []) {
  const all = new Activities()
  const events = waits.flatMap(([kind, name, from, to]) => {
    let activity
    const begin = [from, 1, () => (activity = all.begin(kind, name, from))]
    return to === undefined ? [begin] : [begin, [to, 0, () => all.end(activity, from, to)]]
  })
  for (const [from, to] of loans) events.push([from, 1, () => all.holds(1, from)], [to, 0, () => all.holds(-1, to)])
  for (const [, , happen] of events.sort((a, b) => a[0] - b[0] || a[1] - b[1])) happen()
  return all
}

/** `count` calls of one name, each `ms` long, with a new one every `every` ms. */
export const calls = (count, ms, every = ms, start = 0) =>
  Array.from({ length: count }, (_, at) => ['postgres', 'select', start + at * every, start + at * every + ms])

const spans = list => list.map(([from, to, rest]) => ({ from, to, ...rest }))

/** The verdict on a request from 0 to `end`. A snapshot is `[from, to, { site, at, periodMs }]`. */
export function judge(end, given) {
  const { waits = [], loans, runs = [], pauses = [], stalls = [], busy = [], snapshots = [], samples = {} } = given
  const activities = activitiesOf(waits, loans)
  given.prepare?.(activities.list)
  const breakdown = new CauseBreakdown(ME, 10)
  const seen = spans(snapshots).map((each, afterRun) => ({ at: each.from, periodMs: 10, afterRun, ...each }))
  breakdown.add({
    from: 0,
    to: end,
    stretches: activities.take(end),
    runs: spans(runs),
    snapshots: seen,
    pauses: spans(pauses),
    stalls: spans(stalls),
    busy: spans(busy).map(each => ({ share: 1, turns: 1, ...each })),
  })
  const stacks = new WaitStacks()
  for (const share of breakdown.shares) stacks.add(share, seen[share.afterRun].site)
  return verdictOf({
    end,
    breakdown,
    activities: activities.list,
    waits: stacks,
    samples: cause => samples[cause] ?? [],
    shareOfIoWork: () => given.shareOfIoWork ?? 0,
    holderOf: () => given.holder,
    isHeapNearLimit: () => given.isHeapNearLimit ?? false,
    longestSplit: () => 'handler',
    hide: name => name.replace('secret', '[Redacted]'),
  })
}
