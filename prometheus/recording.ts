// The source of rules/recording.yml, which counts as the dashboards do.
import { stringify } from 'yaml'
import { ALWAYS_EXPORTED, increase } from './increase.js'

const REQUESTS = 'http_server_request_duration_seconds'
const BY_ENDING = 'job_route_error:splittime_requests:rate5m'
const BY_ROUTE = 'job_route:splittime_requests:rate5m'
const BUCKETS = 'job_route_le:splittime_request_duration_seconds_bucket:rate5m'

/** Other services export http_server_* too, so every rule keeps to splittime's jobs, also while they are down. */
const rate = (by: string, series: string, marker = series): string =>
  `sum by (${by}) (${increase({ series, marker, window: '5m', step: '15s' })}) / 300
and on (job) present_over_time(job:splittime:present[5m])
`

/** A series with an error_type exists only from its first error on. Until then this is 0, not absent. */
const endedIn = (matcher: string): string => `sum by (job, http_route) (${BY_ENDING}{${matcher}}) or 0 * ${BY_ROUTE}`

const EXPRESSIONS = {
  // A job named splittime... counts even before its first good scrape.
  'job:splittime:present': `group by (job) (${ALWAYS_EXPORTED} or up{job=~"splittime.*"})`,
  [BY_ENDING]: rate('job, http_route, error_type', `${REQUESTS}_count`),
  [BY_ROUTE]: `sum by (job, http_route) (${BY_ENDING})`,
  'job_route:splittime_errors:rate5m': endedIn('error_type!~"|aborted"'),
  'job_route:splittime_aborts:rate5m': endedIn('error_type="aborted"'),
  [BUCKETS]: rate('job, http_route, le', `${REQUESTS}_bucket`, `${REQUESTS}_bucket{le="+Inf"}`),
  'job_route:splittime_request_duration_seconds:p50_5m': `histogram_quantile(0.5, ${BUCKETS})`,
  'job_route:splittime_request_duration_seconds:p95_5m': `histogram_quantile(0.95, ${BUCKETS})`,
  'job_route:splittime_request_duration_seconds:p99_5m': `histogram_quantile(0.99, ${BUCKETS})`,
  'job_instance:splittime_stall_seconds:rate5m': rate('job, instance', 'splittime_stall_seconds_total'),
}

const rules = Object.entries(EXPRESSIONS).map(([record, expr]) => ({ record, expr }))

export const recording = `# Traffic for each job and route. \`npm run rules\` writes this file from prometheus/recording.ts.
# The long expressions are rate(), plus what a new series had counted at its first scrape: see docs/alerts.md.
${stringify({ groups: [{ name: 'splittime-recording', rules }] }, { lineWidth: 0 })}`
