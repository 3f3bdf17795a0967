import { cpSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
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
