import { describe, expect, test } from 'vitest'
import { freePort, root } from '../../support/processes.js'
import { command, exactly, failedChecks, file, load, target } from '../support.js'

const after = ms => (_request, response) => setTimeout(() => response.end('ok'), ms)

describe('a budget against a URL', () => {
  test('counts every request that the server saw, and writes all three outputs', async () => {
    const { url, seen } = await target()
    const budgets = ['--max-p50', '1m', '--max-p99', '1m', '--min-throughput', '1']
    const { code, stdout, result, junit, html } = await load(['--url', `${url}/a`, '--duration', '200ms', ...budgets])
    expect(code).toBe(0)
    expect(result).toMatchObject({ format: 'splittime-load', version: 1, job: 'budget', valid: true, passed: true })
    expect(result.total.count).toBe(seen.length)
    expect(result.distribution.reduce((sum, bin) => sum + bin.count, 0)).toBe(seen.length)
    expect(result.distribution.some(bin => !Number.isInteger(bin.fromMs))).toBe(true)
    expect(result.server).toBeUndefined()
    expect(stdout).toMatch(/^GET \/a +[\d,]+ /m)
    expect(stdout).not.toContain('\x1b')
    expect(junit).toContain('tests="5" failures="0"')
    expect(html).toContain('Share of requests by latency')
  })

  test('each broken budget fails the run, and is a failure in JUnit', async () => {
    const { url } = await target((request, response, count) => {
      response.statusCode = count % 2 ? 200 : 503
      after(5)(request, response)
    })
    const budgets = ['--max-p50', '1ms', '--max-p99', '2ms', '--max-error-rate', '49%', '--min-throughput', '51']
    const { code, stdout, result, junit } = await load(['--url', url, ...exactly(20), ...budgets])
    expect(code).toBe(1)
    expect(result.valid).toBe(true)
    expect(failedChecks(result)).toEqual(['p50', 'p99', 'error rate', 'throughput'])
    expect(stdout).toContain('error rate: 50% (status 503 × 10), budget at most 49%')
    expect(junit.match(/<failure /g)).toHaveLength(4)
  })

  test('an unexpected status fails the run unless it is expected or budgeted', async () => {
    const { url } = await target((_request, response) => response.writeHead(302, { location: '/login' }).end())
    const codeWith = async (...flags) => (await load(['--url', url, ...exactly(2), ...flags])).code
    expect(await codeWith()).toBe(1)
    expect(await codeWith('--expect', '200,3xx')).toBe(0)
    expect(await codeWith('--max-error-rate', '100%')).toBe(0)
  })

  test('sends the method, body, headers and credentials as given', async () => {
    const { url, seen } = await target()
    const body = `{"a":"\${b} $\${c} é"}`
    const request = ['--method', 'put', '--body', body, '--header', 'X-Time: 12:30']
    await load(['--url', `${url.replace('//', '//ada:p%40ss@')}/a b?q=1`, ...request, ...exactly(1)])
    const headers = {
      'x-time': '12:30',
      'content-type': 'application/json',
      authorization: `Basic ${btoa('ada:p@ss')}`,
    }
    expect(seen).toMatchObject([{ method: 'PUT', url: '/a%20b?q=1', body, headers }])
  })

  test('the warm-up is sent and not counted', async () => {
    const { url, seen } = await target((_request, response, count) => response.writeHead(count > 3 ? 200 : 500).end())
    const { code, result } = await load(['--url', url, '--warmup', '3', ...exactly(5)])
    expect([code, result.total.count, seen.length]).toEqual([0, 5, 8])
  })
})

describe('a fixed rate', () => {
  test('keeps sending through a stall', async () => {
    const held = []
    const { url } = await target((_request, response) => {
      if (held.push(response) === 30) for (const waiting of held) waiting.end()
    })
    const { code, result } = await load(['--url', url, ...exactly(30)])
    expect([code, result.total.count]).toEqual([0, 30])
  })

  test('is invalid when the connections allowed cannot carry it', async () => {
    const { url, seen } = await target(after(300))
    const { code, stdout, result } = await load(['--url', url, ...exactly(10), '--connections', '2'])
    expect([code, result.valid, result.total.missed]).toEqual([1, false, 10 - seen.length])
    expect(stdout).toContain('Raise --connections, or lower --rate')
  })
})

describe('before any load', () => {
  test('an unreachable target fails without waiting for the duration', async () => {
    const { code, stderr, json } = await load(['--url', `http://127.0.0.1:${await freePort()}`, '--duration', '1h'])
    expect([code, json]).toEqual([1, undefined])
    expect(stderr).toMatch(/cannot reach http:\/\/127.0.0.1:\d+: the connection was refused/)
  })

  test.each([
    [['--duration', '10'], '--duration takes a duration with a unit'],
    [['--duration', '0s'], 'from 10ms to 24h'],
    [['--rate', '0'], '--rate takes a number above 0'],
    [['--max-error-rate', '0.5'], 'takes a percentage'],
    [['--warmup', '5s'], 'counts requests'],
    [['--method', 'FETCH'], '--method takes GET'],
    [['--header', 'nameless'], '--header takes a name and a value'],
    [['--header', 'a: b\r\nc: d'], 'has a line break'],
    [['--set', 'a=b'], 'needs --plan'],
    [['--rounds', '3'], "--rounds is for measuring splittime's cost"],
    [['--json', root], 'it is a folder'],
    [['--json', '-', '--html', '-'], 'both name -'],
    [['stray.json'], 'has no flag before it'],
  ])('%j is wrong usage', async (flags, message) => {
    const { url, seen } = await target()
    const { code, stdout, stderr } = await command(['--url', url, ...flags])
    expect([code, stdout, seen.length]).toEqual([2, '', 0])
    expect(stderr).toContain(message)
  })

  test.each([
    [['--max-p99', '5ms'], 'there is no default one'],
    [['--plan', file('plan.yaml', 'requests: [{ path: / }]')], 'has no "url", and there is no default'],
    [['--url', 'localhost:3000'], 'takes a whole URL'],
  ])('there is no default target: %#', async (flags, message) => {
    const { code, stderr } = await command([...flags])
    expect(code).toBe(2)
    expect(stderr).toContain(message)
  })
})

test.each([
  [['--only', 'defualt'], 'there is no contender "defualt". Choose from bare, uuid'],
  [['--only', 'custom'], 'custom needs --interceptors'],
  [['--rounds', '0'], '--rounds takes a whole number from 1'],
  [['--path', '/app/**'], 'not a pattern'],
])('%j is wrong usage of the cost job', async (flags, message) => {
  expect(await command(flags)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) })
})
