// How many requests there are, and how they end.
import { figure, graph, promql } from './panels.js'
import { ABORTED, ALL, COMPLETION, completionQuantile, FAILED, requests, share, total, withDefault } from './queries.js'
import { INSTANCES } from './variables.js'

const IN_FLIGHT = `http_server_active_requests{${INSTANCES}}`
// A share that also read an older service's histogram would be twice as long. The graph of errors does read it.
const NO_SHARE = 'No requests, or an older splittime'

export const headline = [
  figure({
    id: 1,
    title: 'Rate',
    description: 'Requests that ended each second, however they ended.',
    unit: 'reqps',
    queries: [promql(requests(ALL), 'requests')],
  }),
  figure(
    {
      id: 2,
      title: 'Errors',
      description: 'The share of requests that got a 5xx, or that the server broke off.',
      unit: 'percentunit',
      queries: [promql(share(FAILED), 'errors')],
    },
    { orange: 0.001, red: 0.01 },
  ).noValue(NO_SHARE),
  figure(
    {
      id: 3,
      title: 'Aborts',
      description: 'The share of requests whose client left before it had the whole response.',
      unit: 'percentunit',
      queries: [promql(share(ABORTED), 'aborts')],
    },
    { orange: 0.01, red: 0.05 },
  ).noValue(NO_SHARE),
  figure({
    id: 4,
    title: 'In flight',
    description: 'Requests under way at the last scrape, on all routes.',
    unit: 'short',
    queries: [promql(`sum(${IN_FLIGHT})`, 'in flight')],
  }),
  figure({
    id: 5,
    title: 'p99',
    description: '99% of requests completed within this time.',
    unit: 's',
    queries: [promql(completionQuantile(0.99), 'p99')],
  }),
  figure({
    id: 6,
    title: 'Instances up',
    description: 'Targets that answered their last scrape.',
    unit: 'short',
    queries: [promql(`sum(up{${INSTANCES}})`, 'up')],
  }),
]

const byStatus = total(`${COMPLETION}_count`, { by: 'http_response_status_code' })

export const traffic = [
  graph({
    id: 7,
    title: 'Rate by status',
    description: 'Requests each second. "none" is a request that ended before a status was sent, or overflowed.',
    unit: 'reqps',
    width: 8,
    queries: [promql(withDefault(byStatus, 'http_response_status_code', 'none'), '{{http_response_status_code}}')],
  }),
  graph({
    id: 8,
    title: 'Errors and aborts',
    description: "Errors are the server's doing: a 5xx or a broken response. In an abort the client left.",
    unit: 'reqps',
    width: 8,
    queries: [promql(requests(FAILED), 'errors'), promql(requests(ABORTED), 'aborts')],
  }),
  graph({
    id: 9,
    title: 'In flight by instance',
    description: 'Requests under way, on all routes. A line that only climbs means requests that never end.',
    unit: 'short',
    width: 8,
    queries: [promql(`sum by (instance) (${IN_FLIGHT})`, '{{instance}}')],
  }),
]
