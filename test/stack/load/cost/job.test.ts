import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { BRIEFLY, failedChecks, file, fixture, spawnLoad as load } from '../../../load/support.js'
import { cli, scratch, start } from '../../../support/processes.js'

test('a short pass of every contender is valid, and gives every figure', { timeout: 180_000 }, async () => {
  const temporary = scratch()
  const { code, stdout, stderr, result, junit, html } = await load(BRIEFLY, { env: { TMPDIR: temporary } })
  expect(code, stdout + stderr).toBe(0)
  expect(result.contenders.map(contender => contender.name).join(' ')).toBe(
    'bare uuid chain sync-1 sync-5 sync-20 async-1 async-5 async-20 mapped-100 default lines-all splits values ' +
      'timed-20 logger logger-quiet explain routes-10 routes-1000 fastify-metrics promster tuned stock otel ' +
      'otel-context awaits awaits-explain awaits-otel awaits-otel-context realistic realistic-explain ' +
      'realistic-otel calls calls-explain express express-splittime express-peers',
  )
  for (const { name, counts, cpuUs } of result.contenders) {
    expect(counts.sent).toBeGreaterThan(50)
    expect(counts.served).toBe(counts.sent)
    expect(cpuUs.value).toBeGreaterThan(0)
    expect(stdout).toMatch(new RegExp(`^${name} `, 'm'))
  }
  for (const [name, message] of [
    ['default', 'completed'],
    ['logger', 'incoming request'],
    ['express-splittime', 'completed'],
    ['express-peers', 'request completed'],
    ['tuned', 'completed'],
    ['stock', 'request completed'],
  ]) {
    const { counts } = result.contenders.find(contender => contender.name === name)
    expect([counts.logged[message], counts.histogram]).toEqual([counts.sent, counts.sent])
  }
  const named = name => result.contenders.find(contender => contender.name === name)
  expect(named('otel').counts.spans).toBe(named('otel').counts.sent)
  for (const { counts } of ['calls-explain', 'realistic-explain'].map(named)) expect(counts.calls).toBe(counts.sent)
  expect(['default', 'express-peers'].map(name => named(name).over)).toEqual([undefined, 'express'])
  expect(named('express')).not.toHaveProperty('addedUs')
  // One round can prove nothing, and the harness must say so.
  expect(result.figures.map(({ name, bound, verdict }) => [name, bound, verdict])).toEqual([
    ['to-stock', 0.2, 'unclear'],
    ['to-tuned', 0.45, 'unclear'],
    ['to-fastify-metrics', 1, 'unclear'],
    ['logger-to-stock', undefined, undefined],
    ['logger-quiet-to-stock', 0.45, 'unclear'],
    ['explain', 5, 'unclear'],
    ['explain-to-otel', 0.5, 'unclear'],
    ['all-to-otel', 0.5, 'unclear'],
    ['all-to-otel-context', undefined, undefined],
    ['awaits-to-otel', 1, 'unclear'],
    ['awaits-to-otel-context', undefined, undefined],
    ['each-call', 3, 'unclear'],
    ['express-to-peers', 0.333, 'unclear'],
    ['values', undefined, undefined],
    ['each-interceptor', 0.5, 'unclear'],
    ['each-async-interceptor', 0.75, 'unclear'],
    ['scale', 1.1, 'unclear'],
  ])
  expect(stdout).toMatch(/^default +within noise/m)
  expect(stderr).toMatch(/: \d+%$/m)
  expect(junit).toContain('tests="38" failures="0"')
  expect(html).not.toContain('NaN')
  expect(readdirSync(temporary)).toEqual([])
})

test('--only keeps bare, every process and round is stored, and --cpu-prof writes a profile of each', async () => {
  const folder = join(scratch(), 'profiles')
  const { result } = await load([
    ...BRIEFLY,
    '--only',
    'uuid',
    '--processes',
    '2',
    '--rounds',
    '3',
    '--cpu-prof',
    folder,
  ])
  expect(result.contenders.map(({ name, rounds }) => [name, rounds.cpuUs.map(set => set.length)])).toEqual([
    ['bare', [3, 3]],
    ['uuid', [3, 3]],
  ])
  expect(readdirSync(folder)).toEqual(['bare.1', 'bare.2', 'uuid.1', 'uuid.2'].map(name => `${name}.cpuprofile`))
  expect(JSON.parse(readFileSync(join(folder, 'uuid.1.cpuprofile'), 'utf8')).samples.length).toBeGreaterThan(0)
})

test('a contender brings the one that it is measured over, and both take any --path', async () => {
  const { code, result } = await load([...BRIEFLY, '--only', 'express-splittime', '--path', '/a:b/(é)?c=1'])
  expect([code, ...result.contenders.map(({ name }) => name)]).toEqual([0, 'bare', 'express', 'express-splittime'])
})

describe("a user's interceptors", () => {
  const measure = (source, ...flags) =>
    load([...BRIEFLY, '--only', 'custom', '--interceptors', file('mine.mjs', source), ...flags])

  test('are blamed for the CPU time that they take', async () => {
    const burning = `import process from 'node:process'
    export default { preHandle() {
      const start = process.cpuUsage()
      for (let used = 0; used < 2000; ) used = process.cpuUsage(start).user + process.cpuUsage(start).system
      console.log('a line of my own')
      return true
    } }`
    const { code, result } = await load([...BRIEFLY, '--warmup', '50', '--interceptors', file('mine.mjs', burning)])
    expect([code, ...result.contenders.map(contender => contender.name)]).toEqual([0, 'bare', 'default', 'custom'])
    expect(result.contenders[2].rounds.cpuUs[0][0]).toBeGreaterThan(2000)
    expect(result.figures.map(figure => figure.name)).toEqual(['custom'])
  })

  test('that guard other paths are measured with --path and --header', async () => {
    const guard = `export const interceptors = registry => {
      registry.addInterceptor({ preHandle: request => request.headers.key === 'SECRET' }).addPathPatterns('/app/**')
    }`
    expect((await measure(guard)).stderr).toContain('none of your interceptors ran on GET /student/42. Give a --path')
    expect((await measure(guard, '--path', '/app/a')).stderr).toContain('answered GET /app/a with 403, not 200')
    const { code, json, html } = await measure(guard, '--path', '/app/a?key=SECRET', '--header', 'key: SECRET')
    expect(code).toBe(0)
    expect(json + html).not.toContain('SECRET')
  })

  test.each([
    ['errors', `let n = 0; export default { preHandle: () => ++n !== 9 }`, 'status 403 × 1'],
    [
      'a record too many',
      `export default { preHandle: () => (console.log('{"msg":"completed"}'), true) }`,
      'logged "completed"',
    ],
  ])('make the run invalid by %s', async (_name, source, detail) => {
    const { code, stdout, result } = await measure(source)
    expect([code, result.valid, failedChecks(result)]).toEqual([1, false, ['custom has no errors and equal counts']])
    expect(stdout).toContain('Invalid run')
    expect(stdout).toContain(detail)
  })

  test('that end their process are reported with its standard error', async () => {
    const source = `let n = 0; export default { preHandle() { if (++n > 9) { console.error('boom'); process.exit(3) } return true } }`
    const { code, stderr } = await measure(source)
    expect(code).toBe(1)
    expect(stderr).toContain('the contender custom ended early (exit code 3)\nboom')
  })

  test('in a file that exports none are wrong usage', async () => {
    expect(await measure('export default 7')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('its export is a number'),
    })
  })
})

test('Ctrl-C leaves no log behind', async () => {
  const temporary = scratch()
  const args = [cli, 'load', ...BRIEFLY, '--only', 'uuid', '--rounds', '1000']
  const harness = start(process.execPath, args, { env: { TMPDIR: temporary } })
  await harness.until(/warming up/)
  expect(readdirSync(temporary)).toHaveLength(1)
  expect((await harness.stop('SIGINT')).code).toBe(130)
  expect(readdirSync(temporary)).toEqual([])
})

test("a result of format version 1 opens as a baseline, and only splittime's own contenders are judged", async () => {
  const flags = [...BRIEFLY, '--rounds', '6', '--only', 'uuid,default', '--baseline', fixture('cost-v1.json')]
  const { result, stdout, html } = await load(flags)
  expect(result.checks.filter(check => check.kind === 'baseline').map(check => check.name)).toEqual([
    'default against the baseline',
  ])
  expect(stdout).toMatch(/^Trend\n(.*\n)+uuid /m)
  expect(html).toContain('Added CPU from run to run')
})
