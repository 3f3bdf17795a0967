import { once } from 'node:events'
import { appendFileSync, readFileSync } from 'node:fs'
import { get } from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { expect, test, vi } from 'vitest'
import { root, runCli, scratch } from '../../support/processes.js'
import { incoming, launch, line, logFile, record, report, reportJson } from '../logs/logs.js'
import { SHOP } from './shop.js'

async function view(...args) {
  const running = launch(['view', '--port', '0', ...args])
  const url = new URL((await running.until(/http:\S+/))[0])
  const ask = (path, options) => fetch(new URL(path, url), options)
  const until = expected =>
    vi.waitFor(
      async () => {
        const update = await (await ask('/api/picture')).json()
        expect(update).toMatchObject(expected)
        return update
      },
      { timeout: 30_000 },
    )
  return { ...running, url, ask, untilUpdate: until }
}

test('follows a file, gives the figures of report, and is not held up by a client that reads nothing', async () => {
  const file = logFile(SHOP)
  const { url, ask, untilUpdate, stop } = await view(file)
  expect(url.hostname).toBe('127.0.0.1')
  const expected = await reportJson(SHOP)
  const { version, picture } = await untilUpdate({ picture: { report: { records: expected.records } } })
  expect(picture.report).toEqual(expected)
  expect((await ask(`/api/picture?seen=${version}`)).status).toBe(204)

  const stalled = connect(url.port, url.hostname).on('error', () => {})
  stalled.pause().write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(100))
  appendFileSync(file, record({ reqId: 'new' }))
  await untilUpdate({ state: { reading: 'following' }, picture: { report: { records: expected.records + 1 } } })
  expect(await stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
  stalled.destroy()
})

test('answers only to its own names, under a strict policy, and stays when its input ends', async () => {
  const { url, ask, untilUpdate, child, stop } = await view()
  child.stdin.end('not a log\n')
  await untilUpdate({ state: { reading: 'ended', whyEmpty: expect.stringContaining('no request records in 1 line') } })

  const withHost = async host => (await once(get(new URL('/api/picture', url), { headers: { host } }), 'response'))[0]
  for (const host of ['localhost:9', '[::1]', url.host]) expect((await withHost(host)).resume().statusCode).toBe(200)
  for (const host of ['shop.example', `localhost.shop.example:${url.port}`, '127.0.0.1.shop.example']) {
    const response = await withHost(host)
    expect([response.statusCode, await text(response)]).toEqual([403, expect.stringContaining('--host')])
  }

  const policy = (await ask('/')).headers.get('content-security-policy')
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^ ]+'; .*frame-ancestors 'none'$/)
  expect(policy).not.toContain('unsafe')
  expect([(await ask('/main.js')).status, (await ask('/', { method: 'POST' })).status]).toEqual([404, 405])
  for (const query of [
    'status=(',
    'from=noon',
    'until=2025-02-30',
    'field=userId',
    'minutes=0',
    `text=${'x'.repeat(2001)}`,
  ]) {
    const response = await ask(`/api/picture?${query}`)
    expect([response.status, await response.text()]).toEqual([400, expect.stringMatching(/^"\w+" takes /)])
  }

  const second = await runCli(['view', '--port', url.port], { input: '' })
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/is taken.*--port/) })
  expect(await stop()).toMatchObject({ code: 0 })
})

test('beyond loopback it needs the token that it prints, and then remembers it in a cookie', async () => {
  const { url, ask } = await view('--host', '0.0.0.0')
  expect(url.searchParams.get('token')).toHaveLength(32)
  const wrong = { headers: { cookie: `splittime-${url.port}=wrong` } }
  for (const path of ['/', '/?token=', '/?token=wrong', '/api/picture', '/api/story?request=r1']) {
    expect((await ask(path, wrong)).status).toBe(401)
  }
  const [cookie, ...attributes] = (await ask(url)).headers.get('set-cookie').split('; ')
  expect(attributes).toContain('HttpOnly')
  expect((await ask('/api/picture', { headers: { cookie: `other=1; ${cookie}` } })).status).toBe(200)
})

test("passes on a piped app's own output, and leaves request records to the page", async () => {
  const { child, url, untilUpdate, stop } = await view()
  const fatal = line({ level: 60, msg: 'cannot reach the database' })
  child.stdin.end(`> shop@1.0.0 start\n${record()}${fatal}Error: boom\n    at main (app.js:1:1)\n`)
  await untilUpdate({ state: { reading: 'ended' }, picture: { report: { records: 1 } } })
  expect((await stop()).stdout).toBe(
    `splittime view: ${url}\n> shop@1.0.0 start\n${fatal}Error: boom\n    at main (app.js:1:1)\n`,
  )
})

test('gives the source of a line that a record names, and only on loopback', async () => {
  const where = 'startLivePage (src/tools/view/live-page.ts:1)'
  const file = logFile(record({ cause: 'wait', where, profile: [{ ms: 1, cause: 'cpu', stack: ['package.json:1'] }] }))
  const source = frame => `/api/source?${new URLSearchParams({ where: frame })}`
  const local = await view(file)
  await local.untilUpdate({ state: { servesSource: true }, picture: { report: { records: 1 } } })
  const [firstLine] = readFileSync(join(root, 'src/tools/view/live-page.ts'), 'utf8').split('\n')
  expect((await (await local.ask(source(where))).json()).lines[0]).toBe(firstLine)
  for (const other of [where.replace(':1', ':20'), 'src/index.ts:1', 'package.json:1']) {
    expect((await local.ask(source(other))).status).toBe(404)
  }

  const shared = await view(file, '--host', '0.0.0.0')
  const askWithToken = path => shared.ask(`${path}&token=${shared.url.searchParams.get('token')}`)
  await expect
    .poll(async () => (await askWithToken('/api/picture?')).json(), { timeout: 30_000 })
    .toMatchObject({ state: { servesSource: false }, picture: { report: { records: 1 } } })
  expect((await askWithToken(source(where))).status).toBe(404)
})

test('a log that cannot be read ends the command, with the reason', async () => {
  const result = await runCli(['view', '--port', '0', logFile(Buffer.from('28b52ffd00', 'hex'))])
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('zstd') })
})

test('a saved page has no query string, no header, no markup of the log, and no line of a request left out', async () => {
  const page = join(scratch(), 'report.html')
  const bad = '/</script><script>alert(1)</script>'
  const req = { id: 'h1', method: 'GET', url: '/reset?token=SECRET', headers: { authorization: 'SECRET' } }
  const res = { statusCode: 500, headers: { 'set-cookie': 'SECRET' } }
  const log = [
    record({ path: bad, route: bad, reqId: bad, status: 500 }),
    line({ req, msg: 'Route GET:/reset?token=SECRET not found' }),
    line({ req, res, copy: req, responseTime: 3, msg: 'request completed' }),
    record({
      reqId: 'e',
      path: '/e',
      status: 500,
      from: '/e?token=SECRET',
      err: { message: 'GET /e?token=SECRET failed' },
    }),
    incoming('h1', '/reset?token=SECRET'),
    line({ reqId: 'fine', msg: 'LEFT OUT' }) + record({ reqId: 'fine' }),
  ]
  expect(await report(log.join(''), '--status', '5xx', '--html', page)).toMatchObject({ code: 0, stdout: '' })
  const html = readFileSync(page, 'utf8')
  expect(html).toContain('Route GET:/reset not found')
  expect(html).not.toMatch(/SECRET|LEFT OUT|<script>alert|connect-src/)
  expect(JSON.parse(/json">([^<]*)</.exec(html)[1]).snapshot.entries.map(entry => entry.path)).toEqual([
    bad,
    '/reset',
    '/e',
  ])
})
