import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { read } from '../../grafana/committed.js'
import { program, root, run, scratch, startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

let example
beforeAll(async () => {
  example = await startExample()
  for (const path of ['/student/1', '/student/2', '/student/3', '/fail', '/nowhere', '/']) {
    await (await fetch(example.url + path)).text()
  }
})
afterAll(() => example?.stop())

test("promtool check metrics finds nothing wrong with the example's", async () => {
  const input = await (await fetch(`${example.url}/metrics`)).text()
  expect(input).toContain('http_server_request_duration_seconds_bucket')
  const result = await run(program('promtool', 'prometheus'), ['check', 'metrics'], { input })
  expect(result).toMatchObject({ code: 0, stdout: '', stderr: '' })
})

test('with prometheus/local.yml, Prometheus scrapes the histogram and evaluates every rule', async () => {
  const folder = scratch()
  const configFile = join(folder, 'local.yml')
  cpSync(join(root, 'prometheus/rules'), join(folder, 'rules'), { recursive: true })
  const config = read('prometheus/local.yml').replace('127.0.0.1:3000', new URL(example.url).host)
  writeFileSync(configFile, config.replace(/_interval: \d+s/g, '_interval: 500ms'))
  const prometheus = await startPrometheus({ targets: [example.url], configFile })
  onTestFinished(prometheus.stop)

  const student = 'job="splittime-example", http_route="/student/:id"'
  expect(await prometheus.value(`http_server_request_duration_seconds_count{${student}}`)).toBe(3)
  expect(await prometheus.value(`http_server_request_duration_seconds_bucket{${student}, le="+Inf"}`)).toBe(3)
  expect(await prometheus.query(`http_server_request_duration_seconds_bucket{${student}}`)).toHaveLength(18)

  // Requests go on until each rule has seen a rate above 0.
  await vi.waitFor(
    async () => {
      await (await fetch(`${example.url}/fail`)).text()
      const rules = (await prometheus.api('rules')).groups.flatMap(group => group.rules)
      expect(rules.filter(rule => rule.health !== 'ok')).toEqual([])
      // cause-panels.test.ts has the stalls.
      for (const { name } of rules.filter(rule => rule.type === 'recording' && !rule.name.includes('stall'))) {
        expect(await prometheus.query(name), name).not.toEqual([])
      }
      const burn = objective => prometheus.value(`job_objective:splittime_budget:burnrate1h{objective="${objective}"}`)
      expect(await burn('availability')).toBeCloseTo(1000)
      expect(await burn('latency')).toBe(0)
    },
    { timeout: 30_000, interval: 200 },
  )
})
