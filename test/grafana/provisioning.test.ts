// Grafana, Loki and Alloy do not run in any test. These check that their files agree with each other.
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { overview, read, request } from './committed.js'

const { services } = parse(read('docker-compose.yml'))
const [prometheus, loki] = parse(read('grafana/provisioning/datasources/splittime.yml')).datasources
const scraping = parse(read('prometheus/prometheus.yml'))
const alloy = read('grafana/alloy.alloy')

test('an exemplar and a log line link to the Request dashboard, by url', () => {
  const [exemplar] = prometheus.jsonData.exemplarTraceIdDestinations
  const [field] = loki.jsonData.derivedFields
  expect(exemplar.name).toBe('request_id')
  expect('{"level":30,"reqId":"a+b=","msg":"completed"}'.match(field.matcherRegex)[1]).toBe('a+b=')
  for (const link of [exemplar, field]) {
    expect(link.datasourceUid).toBeUndefined()
    expect(link.url).toContain(`/d/${request.uid}?var-request_id=$\${__value.raw:percentencode}`)
    // Grafana would take a single $ for an environment variable.
    expect(link.url.replaceAll('$$', '')).not.toContain('$')
  }
})

test('the home page is the provisioned Overview', () => {
  const [{ options }] = parse(read('grafana/provisioning/dashboards/splittime.yml')).providers
  expect(services.grafana.volumes).toContain(`./grafana/dashboards:${options.path}:ro`)
  const home = services.grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH
  expect(JSON.parse(read(home.replace(options.path, 'grafana/dashboards')))).toEqual(overview)
})

test("Grafana knows Prometheus's version and scrape interval, and shares Loki's address with Alloy", () => {
  expect(`prom/prometheus:v${prometheus.jsonData.prometheusVersion}`).toBe(services.prometheus.image)
  expect(prometheus.jsonData.timeInterval).toBe(scraping.global.scrape_interval)
  expect(loki.url).toBe(`http://loki:${parse(read('grafana/loki.yml')).server.http_listen_port}`)
  expect(alloy).toContain(`"${loki.url}/loki/api/v1/push"`)
})

test("Loki's labels are job, instance and level, and its job is Prometheus's", () => {
  const relabelled = Array.from(alloy.matchAll(/target_label\s*= "(\w+)"/g), match => match[1])
  const extracted = Array.from(alloy.matchAll(/stage\.labels \{\s*values = \{(.*?)\}/gs), match => match[1].trim())
  expect([...relabelled, ...extracted]).toEqual(['job', 'instance', 'level = "",'])
  expect(services.example.labels['splittime.job']).toBe(scraping.scrape_configs[0].job_name)
})
