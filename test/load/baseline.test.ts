import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { readBaselines } from '../../dist/load/baseline.js'
import { costJob } from '../../dist/load/cost/job.js'
import { compare } from '../../dist/load/trend.js'
import { exactly, failedChecks, file, fixture, load, target } from './support.js'

const stored = name => JSON.parse(readFileSync(fixture(name), 'utf8'))
const exact = value => ({ value, low: value, high: value })
const compared = result => result.checks.filter(check => check.kind === 'baseline').map(check => check.name)

/** The stored result of the budget job, with one latency for every percentile and no throughput to lose. */
function earlier(startedAt, ms, changes = {}) {
  const result = stored('budget-v1.json')
  Object.assign(result.total, { throughput: exact(0), latency: { p50Ms: exact(ms), p99Ms: exact(ms) } })
  return file('old.json', { ...result, startedAt, ...changes })
}

describe('results of format version 1 open as baselines', () => {
  test('of the budget job, also as PowerShell saves one', async () => {
    const { url } = await target()
    const copy = file('old.json', Buffer.from(`\ufeff${readFileSync(fixture('budget-v1.json'), 'utf8')}`, 'utf16le'))
    const { result, stdout, html } = await load([
      '--url',
      url,
      ...exactly(8),
      '--baseline',
      fixture('budget-v1.json'),
      copy,
    ])
    expect(compared(result)).toEqual(['p50', 'error rate', 'throughput'].map(name => `${name} against the baseline`))
    expect(stdout).toMatch(/^throughput +40 +40 +[\d.]+ req\/s/m)
    expect(html).toContain('Latency from run to run')
  })
})

test('a cost result of version 1 gives its measures', () => {
  const job = costJob({ only: ['default'] })
  const [{ measures }] = readBaselines([fixture('cost-v1.json')], job).baselines
  const { contenders } = stored('cost-v1.json')
  expect(measures.map(measure => measure.estimate)).toEqual(contenders.map(({ addedUs, cpuUs }) => addedUs ?? cpuUs))
})

test('the newest valid baseline decides, in whatever order they are given', async () => {
  const { url } = await target((_request, response) => setTimeout(() => response.end(), 20))
  const against = (...files) => load(['--url', url, ...exactly(8), '--baseline', ...files])

  const worse = await against(earlier('2026-02-01T00:00:00Z', 1), earlier('2026-01-01T00:00:00Z', 60_000))
  expect([worse.code, ...failedChecks(worse.result)]).toEqual([1, 'p50 against the baseline'])
  expect(worse.stdout).toMatch(/^p99 .* not judged/m)
  expect(worse.stdout).toMatch(/^p50 +60,000 +1 +[\d.,]+ ms +REGRESSION/m)
  expect(worse.junit).toContain('<failure type="baseline"')

  const better = await against(
    earlier('2026-02-01T00:00:00Z', 1, { valid: false }),
    earlier('2026-01-01T00:00:00Z', 60_000),
  )
  expect(better.code).toBe(0)
  expect(better.stdout).toMatch(/^p50 .* better/m)
  expect(better.stdout).toContain('was an invalid run, and is left out')
})

test.each([
  ['the intervals are apart', { low: 19, value: 20, high: 21 }, {}, false],
  ['the intervals overlap', { low: 10, value: 20, high: 30 }, {}, true],
  ['the change is under the tolerance', exact(10.9), {}, true],
  ['a slower machine explains it', { low: 19, value: 20, high: 21 }, { referenceUs: 2 }, true],
  ['a faster machine would only seem to', exact(10), { referenceUs: 0.5 }, true],
  ['higher is better', exact(20), { tolerance: { worse: 'lower', share: 0.1, amount: 0 } }, true],
  ['lower is worse', exact(5), { tolerance: { worse: 'lower', share: 0.1, amount: 0 } }, false],
])('a regression must be beyond the noise: %s', (_name, estimate, changes, passed) => {
  const { environment, startedAt } = stored('cost-v1.json')
  const measure = { name: 'a', unit: 'µs', referenceUs: 1, tolerance: { worse: 'higher', share: 0.1, amount: 0.5 } }
  const run = changed => ({ startedAt, environment, measures: [{ ...measure, ...changed }] })
  const { checks } = compare([run({ estimate: { low: 9.5, value: 10, high: 10.5 } })], run({ estimate, ...changes }))
  expect(checks.map(check => check.passed)).toEqual([passed])
})

test.each([
  ['there is no such file', () => 'absent.json'],
  ['is not JSON, or is cut short', () => file('old.json', '{"format":')],
  ['is not a result of splittime load', () => file('old.json', 'null')],
  ['has format version 2', () => earlier('2026-01-01', 1, { version: 2 })],
  ['is a result of the cost job', () => fixture('cost-v1.json')],
  ['was measured with rate 7, and this run has 40', () => earlier('2026-01-01', 1, { settings: { rate: 7 } })],
  ['is damaged', () => earlier('2026-01-01', 'fast')],
  ['a field is missing', () => earlier('2026-01-01', null)],
  ['every file given is of an invalid run', () => earlier('2026-01-01', 1, { valid: false })],
])('a baseline is refused before the run: %s', async (message, path) => {
  const { url, seen } = await target()
  const { code, stderr } = await load(['--url', url, ...exactly(8), '--baseline', path()])
  expect([code, seen.length]).toEqual([2, 0])
  expect(stderr).toContain(message)
})
