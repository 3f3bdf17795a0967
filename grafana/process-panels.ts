// The state of the processes, and what splittime could not record. The route variable applies to none of these.
import { graph, promql } from './panels.js'
import { rate, total } from './queries.js'
import { INSTANCES } from './variables.js'

const processRate = (metric: string): string => rate(metric, { matchers: INSTANCES })

export const runtime = [
  graph({
    id: 17,
    title: 'Event loop delay',
    description: 'The p99 of a 10 ms timer between two scrapes, so 10 ms is idle. More delays every request.',
    unit: 's',
    width: 8,
    queries: [promql(`nodejs_eventloop_lag_p99_seconds{${INSTANCES}}`, '{{instance}}')],
  }),
  graph({
    id: 18,
    title: 'Memory',
    description: 'Resident memory, and the part of it that JavaScript objects use.',
    unit: 'bytes',
    width: 8,
    queries: [
      promql(`process_resident_memory_bytes{${INSTANCES}}`, '{{instance}} resident'),
      promql(`nodejs_heap_size_used_bytes{${INSTANCES}}`, '{{instance}} heap'),
    ],
  }),
  graph({
    id: 19,
    title: 'CPU',
    description: 'The share of one core. Near 100% for each process, requests queue for the event loop.',
    unit: 'percentunit',
    width: 8,
    queries: [promql(processRate('process_cpu_seconds_total'), '{{instance}}')],
  }),
]

const clientErrors = total('splittime_client_errors_total', { matchers: INSTANCES, by: 'code' })

export const losses = [
  graph({
    id: 20,
    title: 'Dropped logs',
    description: 'Lines lost each second because standard output was stalled or failing. It should be 0.',
    unit: 'cps',
    width: 8,
    queries: [promql(processRate('splittime_log_dropped_total'), '{{instance}}')],
  }),
  graph({
    id: 21,
    title: 'Series overflow',
    description:
      'Requests that the histograms count without route or status, because timing.maxSeries was reached. It should be 0.',
    unit: 'reqps',
    width: 8,
    queries: [promql(processRate('splittime_series_overflow_total'), '{{instance}}')],
  }),
  graph({
    id: 22,
    title: 'Client errors',
    description: 'Input that never parsed as a request, by the code that Node gave it.',
    unit: 'cps',
    width: 8,
    queries: [promql(`${clientErrors} or on () label_replace(vector(0), "code", "none", "", "")`, '{{code}}')],
  }),
].map(panel => panel.axisSoftMax(1))
