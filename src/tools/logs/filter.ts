import { type Entry, latencyOf, type RecordEntry, type StallEntry } from './entry.js'
import { type FieldCondition, fieldOf, hasValue, recordFieldOf } from './fields.js'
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
  /** Before this time. */
  until?: number
  /** Patterns as in `routes`. A record that matches any is left out. */
  excludes?: string[]
  /** Every name must match, with any one of the values that are given for it. */
  fields?: FieldCondition[]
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

/** The test behind `--route` and `--exclude`. */
export function routeTest(pattern: string): RecordTest {
  const literal = compile(pattern, false)
  // A foreign record has no template to compare, so `:name` is matched against its path.
  const template = compile(pattern, true)
  return record => literal.test(routeOf(record)) || (record.foreign ? template : literal).test(record.path)
}

function fieldTests(conditions: FieldCondition[]): RecordTest[] {
  return [...new Set(conditions.map(({ name }) => name))].map(name => {
    const values = conditions.filter(condition => condition.name === name).map(({ value }) => value)
    return record => {
      const found = recordFieldOf(record, name)
      return values.some(value => hasValue(found, value))
    }
  })
}

/** Whether the filter asks for certain requests, so that other lines are not wanted. */
export function picksRequests({ slowMs, statuses, routes, outcomes, causes, fields }: Filter): boolean {
  return (slowMs ?? statuses ?? routes ?? outcomes ?? causes ?? fields) !== undefined
}

/** An unknown time is in no period. */
export function isInPeriod(time: number | undefined, { since, until }: Filter): boolean {
  return (since === undefined || (time ?? -Infinity) >= since) && (until === undefined || (time ?? Infinity) < until)
}

export function recordTest(filter: Filter): RecordTest {
  const { slowMs, statuses, routes, excludes, outcomes, causes, fields } = filter
  const status = statuses && new RegExp(`^(?:${statuses.join('|').replaceAll('x', '\\d')})$`)
  const included = routes?.map(routeTest)
  const excluded = excludes?.map(routeTest)
  const required = fields && fieldTests(fields)
  return record =>
    (slowMs === undefined || (latencyOf(record) ?? -1) >= slowMs) &&
    isInPeriod(record.time, filter) &&
    (outcomes === undefined || outcomes.includes(record.outcome)) &&
    (causes === undefined || causes.includes(record.cause ?? '')) &&
    (status === undefined || status.test(String(record.status))) &&
    (included === undefined || included.some(test => test(record))) &&
    (excluded === undefined || !excluded.some(test => test(record))) &&
    (required === undefined || required.every(test => test(record)))
}

/** A stall has a length, a time and perhaps a route, but no status or outcome. It explains `cpu` and `blocked`. */
function stallTest(filter: Filter): (stall: StallEntry) => boolean {
  const { slowMs, statuses, routes, excludes = [], outcomes, causes, fields = [] } = filter
  if (statuses || outcomes || causes?.every(cause => cause !== 'cpu' && cause !== 'blocked')) return () => false
  const included = routes?.map(route => compile(route, false))
  const excluded = excludes.map(route => compile(route, false))
  const isAmong = (patterns: RegExp[], route: string | undefined): boolean =>
    route !== undefined && patterns.some(pattern => pattern.test(route))
  return stall =>
    stall.stallMs >= (slowMs ?? 0) &&
    isInPeriod(stall.time, filter) &&
    (included === undefined || isAmong(included, stall.route)) &&
    !isAmong(excluded, stall.route) &&
    fields.every(({ name }) =>
      fields.some(each => each.name === name && hasValue(fieldOf(stall.fields, name), each.value)),
    )
}

/** Says which entries a report counts: each request once, and the stalls. */
export function countedTest(filter: Filter): (entry: Entry) => entry is RecordEntry | StallEntry {
  const isRecord = recordTest(filter)
  const isStall = stallTest(filter)
  return (entry): entry is RecordEntry | StallEntry =>
    entry.kind === 'record' ? !entry.duplicate && isRecord(entry) : entry.kind === 'stall' && isStall(entry)
}
