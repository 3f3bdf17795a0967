import type { Entry, RecordEntry, StallEntry } from './entry.js'
import { routeOf } from './routes.js'

/** A record must meet every condition that is set, and any one value of each. */
export interface Filter {
  /** At least this long, to completion. */
  slowMs?: number
  /** Three characters each, where `x` is any digit. */
  statuses?: string[]
  routes?: string[]
  outcomes?: string[]
  causes?: string[]
  /** Milliseconds since the epoch. */
  since?: number
}

type RecordTest = (record: RecordEntry) => boolean

/** `*` stays within a segment and `**` does not, as in the interceptors' path patterns. */
function compile(pattern: string, parameters: boolean): RegExp {
  const source = pattern.replace(/\/\*\*$|\*\*?|(?<=\/):\w+|[^\w/]/g, token => {
    if (token === '/**') return '(?:/.*)?'
    if (token === '**') return '.*'
    if (token === '*') return '[^/]*'
    return token.length > 1 && parameters ? '[^/]+' : token.replace(/^[$()+.?[\\\]^{|}]/, '\\$&')
  })
  return new RegExp(`^${source}$`, 's')
}

function routeTest(pattern: string): RecordTest {
  const literal = compile(pattern, false)
  // A foreign record has no template to compare, so `:name` is matched against its path.
  const template = compile(pattern, true)
  return record => literal.test(routeOf(record)) || (record.foreign ? template : literal).test(record.path)
}

/** Whether the filter asks for certain requests, so that other lines are not wanted. */
export function picksRequests({ slowMs, statuses, routes, outcomes, causes }: Filter): boolean {
  return (slowMs ?? statuses ?? routes ?? outcomes ?? causes) !== undefined
}

export function recordTest({ slowMs, statuses, routes, outcomes, causes, since }: Filter): RecordTest {
  const status = statuses && new RegExp(`^(?:${statuses.join('|').replaceAll('x', '\\d')})$`)
  const routeTests = routes?.map(routeTest)
  return record =>
    (slowMs === undefined || (record.completedMs ?? -1) >= slowMs) &&
    (since === undefined || (record.time ?? -1) >= since) &&
    (outcomes === undefined || outcomes.includes(record.outcome)) &&
    (causes === undefined || causes.includes(record.cause ?? '')) &&
    (status === undefined || status.test(String(record.status))) &&
    (routeTests === undefined || routeTests.some(test => test(record)))
}

/** A stall has a length, a time and perhaps a route. It has no status or outcome, and is behind two of the causes. */
function stallTest({ slowMs, statuses, routes, outcomes, causes, since }: Filter): (stall: StallEntry) => boolean {
  if (statuses || outcomes || causes?.every(cause => cause !== 'cpu' && cause !== 'blocked')) return () => false
  const patterns = routes?.map(route => compile(route, false))
  return ({ stallMs, time, route }) =>
    stallMs >= (slowMs ?? 0) &&
    (since === undefined || (time ?? -1) >= since) &&
    (patterns === undefined || patterns.some(pattern => route !== undefined && pattern.test(route)))
}

/** Says which entries a report counts: each request once, and the stalls. */
export function countedTest(filter: Filter): (entry: Entry) => entry is RecordEntry | StallEntry {
  const isRecord = recordTest(filter)
  const isStall = stallTest(filter)
  return (entry): entry is RecordEntry | StallEntry =>
    entry.kind === 'record' ? !entry.duplicate && isRecord(entry) : entry.kind === 'stall' && isStall(entry)
}
