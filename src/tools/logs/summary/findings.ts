// "What to fix first": the costliest problems of a report, in one list.
import type { Report } from './summary.js'

export interface Finding {
  /** A cause, or `stall`, or `route` where the log has no verdicts. */
  tag: string
  totalMs: number | null
  /** Requests, or stalls. */
  count: number
  /** How many of those requests only waited while the line ran for others. */
  heldUp?: number
  /** The method and route that it was worst on; '' if that is not known. */
  route: string
  /** The call or whatever else the log says of it; '' if nothing. */
  detail: string
  where: string | null
  /** A request that shows it. */
  reqId: string | null
}

/** The causes and stalls that cost most. In a log without any, the routes that take most time. */
export function findingsOf({ causes, stalls, routes }: Report, count: number): Finding[] {
  const ofCauses = causes.map(({ cause, totalMs, count, heldUp, detail, where, worst }): Finding => {
    const route = `${worst.method} ${worst.route}`
    return { tag: cause, totalMs, count, heldUp, route, detail: detail ?? '', where, reqId: worst.reqId }
  })
  const isExplained = (line: string | null): boolean =>
    line !== null && ofCauses.some(({ where, detail }) => where === line || detail.includes(line))
  const ofStalls = stalls
    .filter(stall => !isExplained(stall.where))
    .map(({ totalMs, count, method, route, where, reqId }): Finding => {
      return { tag: 'stall', totalMs, count, route: `${method ?? ''} ${route ?? ''}`.trim(), detail: '', where, reqId }
    })
  const explained = [...ofCauses, ...ofStalls].sort((a, b) => (b.totalMs ?? 0) - (a.totalMs ?? 0))
  if (explained.length > 0) return explained.slice(0, count)
  return routes.slice(0, count).map(({ method, route, totalMs, count }) => {
    return { tag: 'route', totalMs, count, route: `${method} ${route}`, detail: '', where: null, reqId: null }
  })
}
