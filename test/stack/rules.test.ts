import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { read } from '../grafana/committed.js'
import { program, root, run } from '../support/processes.js'

const filesIn = folder => readdirSync(join(root, folder)).map(name => `${folder}/${name}`)

async function expectPromtoolToPass(...args) {
  const { code, stdout, stderr } = await run(program('promtool', 'prometheus'), args)
  expect(code, stdout + stderr).toBe(0)
}

test.each(['prometheus/prometheus.yml', 'prometheus/local.yml'])('promtool accepts %s and its rules', file =>
  expectPromtoolToPass('check', 'config', '--lint-fatal', file),
)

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
