import type { RequestRecord } from './entry.js'
import { routeOf } from './routes.js'

/** A record must meet every condition that is set, and any one value of each. */
export interface Filter {
  /** At least this long, to completion. */
  slowMs?: number
  /** Three characters each, where `x` is any digit. */
  statuses?: string[]
  routes?: string[]
  outcomes?: string[]
  /** Milliseconds since the epoch. */
  since?: number
}

type Test = (record: RequestRecord) => boolean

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

function routeTest(pattern: string): Test {
  const literal = compile(pattern, false)
  // A foreign record has no template to compare, so `:name` is matched against its path.
  const template = compile(pattern, true)
  return record => literal.test(routeOf(record)) || (record.foreign ? template : literal).test(record.path)
}

/** Whether the filter asks for certain requests, so that other lines are not wanted. */
export function picksRequests({ slowMs, statuses, routes, outcomes }: Filter): boolean {
  return (slowMs ?? statuses ?? routes ?? outcomes) !== undefined
}

export function recordTest({ slowMs, statuses, routes, outcomes, since }: Filter): Test {
  const status = statuses && new RegExp(`^(?:${statuses.join('|').replaceAll('x', '\\d')})$`)
  const routeTests = routes?.map(routeTest)
  return record =>
    (slowMs === undefined || record.completedMs >= slowMs) &&
    (since === undefined || (record.time ?? -1) >= since) &&
    (outcomes === undefined || outcomes.includes(record.outcome)) &&
    (status === undefined || status.test(String(record.status))) &&
    (routeTests === undefined || routeTests.some(test => test(record)))
}
