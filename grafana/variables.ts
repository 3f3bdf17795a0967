// The dashboards' variables. Their names are in people's bookmarks and links, so none is ever renamed.
import type { DataSourceRef } from '@grafana/grafana-foundation-sdk/common'
import {
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  TextBoxVariableBuilder,
  VariableRefresh,
  VariableSort,
} from '@grafana/grafana-foundation-sdk/dashboard'

export const PROMETHEUS: DataSourceRef = { type: 'prometheus', uid: '$datasource' }
export const LOKI: DataSourceRef = { type: 'loki', uid: '$loki' }

/** Matchers for the chosen processes, in PromQL and LogQL alike. */
export const INSTANCES = 'job=~"$job", instance=~"$instance"'
export const ROUTES = `${INSTANCES}, http_route=~"$route"`

const choice = (name: string, label: string, source: DataSourceRef, query: string | object): QueryVariableBuilder =>
  new QueryVariableBuilder(name)
    .label(label)
    .datasource(source)
    .query(query)
    .multi(true)
    .includeAll(true)
    .current({ text: 'All', value: '$__all' })
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalAsc)

const text = (name: string, label: string, value: string): TextBoxVariableBuilder =>
  new TextBoxVariableBuilder(name).label(label).defaultValue(value).current({ text: value, value })

export const prometheusSource = new DatasourceVariableBuilder('datasource').label('Metrics').type('prometheus')
export const lokiSource = new DatasourceVariableBuilder('loki').label('Logs').type('loki')

// Every splittime process exports this counter, and no other service does.
// "All" is the listed jobs and not `.*`, which would take in other services' http_server_* and process_* series.
export const job = choice('job', 'Job', PROMETHEUS, 'label_values(splittime_log_dropped_total, job)')

export const instance = choice('instance', 'Instance', PROMETHEUS, 'label_values(up{job=~"$job"}, instance)').allValue(
  '.*',
)

// `.*` also matches an absent label: requests that matched no route, and the overflow series.
export const route = choice(
  'route',
  'Route',
  PROMETHEUS,
  `label_values(http_server_request_duration_seconds_count{${INSTANCES}}, http_route)`,
).allValue('.*')

export const slowMs = text('slow_ms', 'Slow from (ms)', '1000').description('The least time of a "slow request".')

// Type 1 asks for a label's values. Loki refuses a selector that could match nothing at all, hence `.+`.
export const logJob = choice('job', 'Job', LOKI, { refId: 'job', type: 1, label: 'job', stream: '' }).allValue('.+')

export const requestId = text('request_id', 'Request ID', '').description("A response's x-request-id header.")
