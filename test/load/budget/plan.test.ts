// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are a plan's variables
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { exactly, failedChecks, file, fixture, load, target } from '../support.js'

const school = () => target((request, response) => response.writeHead(request.method === 'POST' ? 409 : 200).end())
const PLAN = fixture('plan.yaml')

describe('a plan', () => {
  const source = readFileSync(PLAN, 'utf8')
  test.each([
    ['UTF-8', source],
    ['a byte-order mark and CRLF', `\ufeff${source.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${source}`, 'utf16le')],
  ])('sends its requests by weight, with headers, bodies and expected statuses (%s)', async (_name, content) => {
    const { url, seen } = await school()
    const { code, result } = await load([
      '--plan',
      file('plan.yaml', content),
      '--profile',
      'local',
      '--set',
      `base=${url}`,
    ])
    expect(code).toBe(0)
    expect(result.requests.map(({ name, count }) => [name, count])).toEqual([
      ['GET /student/${student}', 6],
      ['enrol', 2],
    ])
    expect(result.checks.map(check => check.name)).toContain('p50 of enrol')
    expect(seen.filter(request => request.url === '/student/007?fields=name')).toHaveLength(6)
    expect(seen.find(request => request.method === 'POST')).toMatchObject({
      body: '{"student":"007","course":"Café culture","credits":7.5,"paid":true}',
      headers: { authorization: 'Bearer local-token', 'x-term': '2026', 'content-type': 'application/json' },
    })
  })

  test('--set wins over the profile, the profile over the variables, and a flag over the plan', async () => {
    const { url, seen } = await school()
    const flags = ['--plan', PLAN, '--profile', 'staging', '--url', `${url}/v2/?key=1`, ...exactly(1)]
    await load(flags, { env: { STAGING_TOKEN: 'from-env' } })
    await load([...flags, '--set', 'token=a=${b}', '--set', 'student=9'])
    expect(seen.map(({ url, headers }) => [url, headers.authorization])).toEqual([
      ['/v2/student/1.10?key=1&fields=name', 'Bearer from-env'],
      ['/v2/student/9?key=1&fields=name', 'Bearer a=${b}'],
    ])
  })

  test('a quote in a variable cannot break a JSON body, and $${ is literal', async () => {
    const { url, seen } = await target()
    const plan = file('plan.json', { url, requests: [{ body: { name: '${name}', template: '$${name}' } }] })
    await load(['--plan', plan, '--set', 'name=a"b', ...exactly(1)])
    expect(JSON.parse(seen[0].body)).toEqual({ name: 'a"b', template: '${name}' })
  })

  test('numbers may be written as a program writes them, and a name or a comment in Windows-1252', async () => {
    const { url, seen } = await target()
    const plan = `# Café
      { url: "${url}", rate: 1e1, duration: .2s, warmup: 1.0, connections: +5, budgets: { errorRate: 0.0 },
        requests: [{ name: élèves, expect: [200.0, 2.01e2, 999], weight: 1. }] }`
    const { code, result } = await load(['--plan', file('plan.yaml', Buffer.from(plan, 'latin1'))])
    expect([code, seen.length, result.requests[0].name]).toEqual([0, 3, 'élèves'])
    expect(result.settings).toMatchObject({ rate: 10, durationMs: 200, warmup: 1, connections: 5 })
  })

  test("one request's own budget fails the run", async () => {
    const { url } = await target((_request, response) => setTimeout(() => response.end(), 5))
    const plan = file('plan.json', { url, requests: [{ path: '/a' }, { path: '/a', budgets: { p50: '1ms' } }] })
    const { code, result } = await load(['--plan', plan, ...exactly(4)])
    expect([code, failedChecks(result)]).toEqual([1, ['p50 of GET /a (2)']])
  })

  test('no output holds a secret', async () => {
    const { url, seen } = await target((_request, response) => response.writeHead(500).end('SECRET-answer'))
    const plan = file('plan.json', {
      url: `${url.replace('//', '//ada:SECRET-password@')}/\${tenant}?key=SECRET-base`,
      headers: { 'x-key': 'SECRET-header' },
      variables: { session: 'SECRET-variable' },
      requests: [{ path: '/a/${session}/${env.KEY}?key=SECRET-query', body: { password: 'SECRET-body' } }],
    })
    const flags = ['--set', 'tenant=SECRET-set', '--header', 'cookie: SECRET-flag', ...exactly(1)]
    const runs = [
      await load(['--plan', plan, ...flags], { env: { KEY: 'SECRET-env' } }),
      await load([
        '--url',
        `${url.replace('//', '//ada:SECRET@')}/a?key=SECRET#SECRET`,
        '--body',
        'SECRET',
        ...exactly(1),
      ]),
    ]
    expect(JSON.stringify(seen[0]).match(/SECRET/g)).toHaveLength(8)
    expect(runs.map(run => run.result.settings.target)).toEqual([`${url}/\${tenant}`, `${url}/a`])
    for (const { stdout, stderr, json, junit, html } of runs)
      expect(stdout + stderr + json + junit + html).not.toContain('SECRET')
  })

  test('a name stays text in the terminal, the XML and the page', async () => {
    const { url } = await target()
    const requests = [{ name: '<b>"&\x1b[2J\0', budgets: { p50: '1m' } }, { path: '/' }]
    const { stdout, junit, html } = await load(['--plan', file('plan.json', { url, requests }), ...exactly(2)])
    expect(stdout).toContain('<b>"&\\x1b[2J\\x00')
    for (const output of [junit, html]) {
      expect(output).toContain('&lt;b&gt;&quot;&amp;\\x1b[2J\\x00')
      expect(output).not.toContain('<b>')
    }
  })
})

describe('a plan is refused before any request', () => {
  async function refusal(flags) {
    const { url, seen } = await target()
    const { code, stderr } = await load(['--url', url, ...flags], { env: { STAGING_TOKEN: '' } })
    expect([code, seen.length]).toEqual([2, 0])
    expect(stderr).not.toContain('SECRET')
    return stderr
  }

  test.each([
    [
      [],
      'headers.Authorization: the variable "token" is missing. Give it with --set token=VALUE, or choose a --profile: local, staging',
    ],
    [['--set', 'token='], 'the variable "token" is empty'],
    [['--profile', 'staging'], 'the variable "env.STAGING_TOKEN" is empty'],
    [['--profile', 'constructor'], 'has no profile "constructor". It has local, staging'],
    [['--profile', 'local', '--set', 'tokn=SECRET'], 'uses no variable "tokn"'],
    [['--set', 'token=SECRET\u00a0x'], 'perhaps a pasted no-break space'],
    [['--set', 'SECRET'], '--set takes a name and a value'],
    [['--set', 'token=SECRET\nx: y'], 'has a line break'],
  ])('with %j', async (flags, message) => {
    expect(await refusal(['--plan', PLAN, ...flags])).toContain(message)
  })

  test.each([
    ['', 'needs "requests"'],
    [
      'budgets: { p95: 1ms }\nrequests: [{}]',
      'budgets has an unknown key "p95". Its keys are p50, p99, errorRate, throughput',
    ],
    ['budgets: { p99: 100 }\nrequests: [{}]', 'budgets.p99 takes a duration with a unit'],
    ['requests: [{ path: a }]', 'requests[0].path must start with /'],
    ['requests: [{}, { weight: 0 }]', 'requests[1].weight takes a number above 0'],
    ['```yaml\nrequests: [{}]\n```', 'line 1: remove the Markdown fence'],
    ['requests: [{ path: GET /a }]', 'a method in "method"'],
    ['requests: [{ expect: 200.5 }]', 'requests[0].expect takes statuses'],
    ['warmup: 1.000\nrequests: [{}]', 'takes a whole number'],
    ['requests: [{ expect: ok }]', 'requests[0].expect takes statuses'],
    ['requests: [{ body: { id: 12345678901234567890 } }]', 'line 1: this number would not be sent as written'],
    ['requests: [{ path: "/${a}" }]\nvariables:\n  a:', 'the variable "a" is empty'],
    ['requests: [{ path: "/${a}" }]\nvariables: { a: "${a}" }', 'the variable "a" is defined by itself'],
    ['requests: [{}]\nheaders:\n  key: SECRET: x', 'line 3: this is not valid YAML or JSON'],
    ['requests: [{}]\nheaders:\n  key: *SECRET', 'line 3: a value that starts with * needs quotes'],
    [Buffer.from('requests: [{ body: café }]', 'latin1'), 'Save it as UTF-8'],
  ])('for %s', async (content, message) => {
    expect(await refusal(['--plan', file('plan.yaml', content)])).toContain(message)
  })
})
