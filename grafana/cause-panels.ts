// Why requests were slow. These have data only for services with `timing.explain` on.
import { CAUSES, type Cause } from '../src/record/causes.js'
import { graph, logql, promql } from './panels.js'
import { ALL, NO_ROUTE, rate, sum, total, withDefault } from './queries.js'
import { stallTable } from './records.js'
import { INSTANCES } from './variables.js'

const CAUSE_STYLES: Record<Cause, { color: string; meaning: string }> = {
  gc: { color: 'dark-red', meaning: 'garbage collection' },
  cpu: { color: 'red', meaning: "the request's own work" },
  blocked: { color: 'orange', meaning: 'other code held the event loop' },
  pool: { color: 'purple', meaning: 'waiting for a connection or a thread' },
  repeated: { color: 'dark-blue', meaning: 'one call made many times' },
  call: { color: 'blue', meaning: 'a database or another service' },
  client: { color: 'light-green', meaning: 'a slow client' },
  wait: { color: 'super-light-blue', meaning: 'suspended at a known line, as on a timer, a lock or a queue' },
  split: { color: 'dark-green', meaning: 'a split that the app named' },
  busy: { color: 'yellow', meaning: 'ready, but behind other work' },
  unknown: { color: 'gray', meaning: 'no cause was found' },
}

// The first counter starts at zero, so it misses no request. It has no route, so it matches only while "All" is chosen.
const slowRequests = `${rate('splittime_slow_causes_total')} or on (job, instance) ${rate('splittime_slow_requests_total')}`

const slowByCause = graph({
  id: 23,
  title: 'Slow requests by cause',
  description: [
    'Requests each second that took timing.slowMs or more, by what took most of their time.\n',
    ...CAUSES.map(cause => `- ${cause}: ${CAUSE_STYLES[cause].meaning}.`),
  ].join('\n'),
  unit: 'reqps',
  width: 12,
  queries: [promql(sum(slowRequests, 'cause'), '{{cause}}')],
})
for (const cause of CAUSES) {
  slowByCause.overrideByName(cause, [{ id: 'color', value: { mode: 'fixed', fixedColor: CAUSE_STYLES[cause].color } }])
}

const BY_CALL = { by: 'http_route, kind' }
const callTime = total('splittime_call_seconds_total', BY_CALL)
const callsOfARequest = `${total('splittime_calls_total', BY_CALL)} / on (http_route) group_left () (${total(ALL.name, { by: 'http_route' })} > 0)`

// A stall holds up every route, so the route variable does not hide the route that caused it.
const stalled = total('splittime_stall_seconds_total', { matchers: INSTANCES, by: 'http_route' })

const graphs = [
  slowByCause,
  graph({
    id: 24,
    title: 'Stalls by culprit',
    description:
      'The share of time that the event loop was held, by the route that held it. Processes add up. ' +
      "A route's first stall may show only in the total.",
    unit: 'percentunit',
    width: 12,
    queries: [
      promql(withDefault(stalled, 'http_route', NO_ROUTE), '{{http_route}}'),
      promql(total('splittime_event_loop_stall_seconds_total', { matchers: INSTANCES }), 'total'),
    ],
  }),
  graph({
    id: 25,
    title: 'Call time by route and kind',
    description: 'Time spent each second in calls to databases and other services, by all requests, slow or not.',
    unit: 's',
    width: 12,
    queries: [promql(withDefault(callTime, 'http_route', NO_ROUTE), '{{http_route}} {{kind}}')],
  }),
  graph({
    id: 26,
    title: 'Calls for each request',
    description: 'The mean. A high one is often a call in a loop, which one larger call could replace.',
    unit: 'short',
    width: 12,
    queries: [promql(callsOfARequest, '{{http_route}} {{kind}}')],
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
