// Why requests were slow. These have data only for services with `timing.explain` on.
import { graph, logql, promql } from './panels.js'
import { BY_ROUTE, rate, requests, total, withRouteNames } from './queries.js'
import { stallTable } from './records.js'
import { INSTANCES } from './variables.js'

const BY_CALL = `kind, ${BY_ROUTE}`
const callsOfARequest = `${total('splittime_calls_total', { by: BY_CALL })}
/ on (${BY_ROUTE}) group_left () (${requests({ by: BY_ROUTE })} > 0)`

// A stall holds up every route, so the route variable does not hide its culprit.
const stalled = rate('splittime_stall_seconds_total', { matchers: INSTANCES, by: BY_ROUTE })

const graphs = [
  graph({
    id: 23,
    title: 'Slow requests by cause',
    description: 'Requests each second that took timing.slowMs or more, by what took most of their time.',
    unit: 'reqps',
    width: 12,
    queries: [promql(rate('splittime_slow_requests_total', { by: 'cause' }), '{{cause}}')],
  }),
  graph({
    id: 24,
    title: 'Stalls by culprit',
    description: 'The share of time that the event loop was held, by the route that held it. Processes add up.',
    unit: 'percentunit',
    width: 12,
    queries: [promql(withRouteNames(stalled, '(no route)'), '{{http_route}}')],
  }),
  graph({
    id: 25,
    title: 'Call time by route and kind',
    description: 'Time spent each second in calls to databases and other services, by all requests, slow or not.',
    unit: 's',
    width: 12,
    queries: [promql(withRouteNames(rate('splittime_call_seconds_total', { by: BY_CALL })), '{{http_route}} {{kind}}')],
  }),
  graph({
    id: 26,
    title: 'Calls for each request',
    description: 'The mean. A high one is often a call in a loop, which one larger call could replace.',
    unit: 'short',
    width: 12,
    queries: [promql(withRouteNames(callsOfARequest), '{{http_route}} {{kind}}')],
  }),
].map(panel => panel.noValue('None, or timing.explain is off'))

export const causes = [
  ...graphs,
  stallTable({
    id: 27,
    title: 'Stalls',
    description: 'The newest 200 logged stalls, with the code that was running and the request that ran it.',
    unit: 'none',
    width: 24,
    queries: [logql(`{${INSTANCES}} |= "stallMs" | json | msg = "stall"`, 200)],
  }),
]
