import { cpSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse, stringify } from 'yaml'
import { read } from '../../grafana/committed.js'
import { program, root, run, scratch } from '../../support/processes.js'

const filesIn = folder => readdirSync(join(root, folder)).map(name => `${folder}/${name}`)

async function expectPromtoolToPass(...args) {
  const { code, stdout, stderr } = await run(program('promtool', 'prometheus'), args)
  expect(code, stdout + stderr).toBe(0)
}

test('promtool accepts local.yml and its rules', () =>
  expectPromtoolToPass('check', 'config', '--lint-fatal', 'prometheus/local.yml'))

test("promtool accepts the compose stack's configuration, less two settings that are newer than 2.42", async () => {
  const folder = scratch()
  cpSync(join(root, 'prometheus/rules'), join(folder, 'rules'), { recursive: true })
  const newer = /^ +(scrape_native_histograms|always_scrape_classic_histograms): true\n/gm
  writeFileSync(join(folder, 'prometheus.yml'), read('prometheus/prometheus.yml').replace(newer, ''))
  await expectPromtoolToPass('check', 'config', '--lint-fatal', join(folder, 'prometheus.yml'))
})

test.each(filesIn('prometheus/tests'))('promtool test rules %s', file => expectPromtoolToPass('test', 'rules', file))

const alerts = filesIn('prometheus/rules')
  .flatMap(file => parse(read(file)).groups)
  .flatMap(group => group.rules.filter(rule => rule.alert))
const cases = filesIn('prometheus/tests')
  .flatMap(file => parse(read(file)).tests)
  .flatMap(each => each.alert_rule_test ?? [])

test.each(alerts)('$alert has a case that fires, one that does not, and a runbook', ({ alert, annotations }) => {
  const fired = cases.filter(each => each.alertname === alert).map(each => each.exp_alerts.length > 0)
  expect(new Set(fired)).toEqual(new Set([true, false]))
  expect(annotations.runbook).toBe(`docs/alerts.md#${alert.toLowerCase()}`)
  expect(read('docs/alerts.md')).toContain(`\n### ${alert}\n`)
})

test('one edit changes the target, the bound, or the routes that count', async () => {
  const folder = scratch()
  cpSync(join(root, 'prometheus/rules/recording.yml'), join(folder, 'recording.yml'))
  const edited = read('prometheus/rules/objectives.yml')
    .replace('vector(0.99)', 'vector(0.9)')
    .replace('le=~"1(\\\\.0)?"', 'le="0.25"')
    .replace('expr: job_route:splittime_requests:rate5m', '$&{http_route!="/stream"}')
  writeFileSync(join(folder, 'objectives.yml'), edited)
  const each = (route, name, perMinute, labels = '') => ({
    series: `${name}{job="shop", http_route="${route}"${labels}}`,
    values: `0+${perMinute}x10`,
  })
  const traffic = (route, failed, slow) => [
    each(route, 'splittime_requests_total', 1000),
    each(route, 'splittime_requests_failed_total', failed),
    each(route, 'splittime_requests_over_bound_total', slow, ', bound="0.25"'),
    each(route, 'http_server_request_duration_seconds_bucket', 1000 - slow, ', le="0.25"'),
    each(route, 'http_server_request_duration_seconds_bucket', 1000, ', le="+Inf"'),
  ]
  const burns = { availability: 2, latency: 3 }
  const onlyCase = {
    interval: '1m',
    input_series: [
      { series: 'splittime_log_dropped_total{job="shop"}', values: '0x10' },
      ...traffic('/cart', 2, 300),
      ...traffic('/stream', 500, 1000),
    ],
    promql_expr_test: [
      {
        expr: 'round(job_objective:splittime_budget:burnrate5m)',
        eval_time: '10m',
        exp_samples: Object.entries(burns).map(([objective, value]) => ({
          labels: `{job="shop", objective="${objective}"}`,
          value,
        })),
      },
    ],
  }
  const file = join(folder, 'test.yml')
  writeFileSync(file, stringify({ rule_files: ['recording.yml', 'objectives.yml'], tests: [onlyCase] }))
  await expectPromtoolToPass('test', 'rules', file)
})
