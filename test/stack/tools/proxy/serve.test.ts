import { Agent } from 'node:http'
import { text } from 'node:stream/consumers'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { runCli } from '../../../support/processes.js'
import { FREE_PORTS, fixture, saved, startProxy, startUpstream } from '../../../tools/proxy/rig.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

const refused = (...flags) => runCli(['proxy', '--upstream', upstream.url, ...FREE_PORTS, ...flags])

describe('start-up', () => {
  test('there is no default upstream', async () => {
    expect(await runCli(['proxy'])).toMatchObject({ code: 2, stderr: expect.stringContaining('SPLITTIME_UPSTREAM') })
  })

  test.each([
    [['--upstream', 'me:secret@127.0.0.1:8080'], 'must start with http://'],
    [['--interceptors', 'missing.js'], 'there is no file'],
  ])('%j is wrong usage', async (flags, message) => {
    const result = await refused(...flags)
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) })
    expect(result.stderr).not.toContain('secret')
  })

  test('a proxy that would be its own upstream is refused', async () => {
    expect(await refused('--port', `${upstream.port}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('would loop'),
    })
  })

  test("a guard's bad pattern is refused", async () => {
    const module = saved(
      'mine.mjs',
      "export default r => r.addInterceptor({ preHandle() {} }).addPathPatterns('admin')",
    )
    expect(await refused('--interceptors', module)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('leading slash'),
    })
  })

  test.each(['--port', '--metrics-port'])('a taken %s is named', async flag => {
    const other = await startUpstream()
    onTestFinished(() => other.stop())
    const { code, stderr } = await refused(flag, `${other.port}`, '--interceptors', fixture('interceptors.js'))
    expect(stderr).toBe(
      `splittime proxy: port ${other.port} on 127.0.0.1 is taken. Stop what uses it, or choose another ${flag}\n`,
    )
    expect(code).toBe(1)
  })

  test('settings come from the environment, where a flag does not give them', async () => {
    const proxy = await startProxy(undefined, ['--port', '0'], {
      SPLITTIME_UPSTREAM: upstream.url,
      SPLITTIME_PORT: 'overruled',
      SPLITTIME_METRICS_PORT: '0',
      SPLITTIME_ROUTE: '/a/{id},/b/{id:\\d{1,3}} /c/:id',
      SPLITTIME_TRUST_PROXY: 'true',
      SPLITTIME_OPENAPI: '',
    })
    onTestFinished(() => proxy.stop())
    expect([proxy.url, proxy.metricsUrl].map(url => new URL(url).hostname)).toEqual(['127.0.0.1', '127.0.0.1'])
    for (const name of 'abc') {
      const sent = await proxy.send(`/${name}/1`, { headers: { 'x-forwarded-proto': 'https' } })
      expect((await sent.record()).route).toBe(`/${name}/:id`)
    }
    expect(await proxy.metrics()).toContain('url_scheme="https"')
  })

  test("a bad variable is named, and one that Kubernetes made is not taken for the user's", async () => {
    const env = { SPLITTIME_UPSTREAM: upstream.url, SPLITTIME_PORT: 'tcp://127.0.0.1:3000', SPLITTIME_TIMEOUT: 'soon' }
    expect((await runCli(['proxy'], { env })).stderr).toContain('SPLITTIME_TIMEOUT takes a duration')
  })
})

describe('a signal', () => {
  async function signalledInFlight(signal) {
    const proxy = await startProxy(upstream.url)
    const next = upstream.next()
    const client = proxy.open('/held', { agent: new Agent({ keepAlive: true }) })
    client.request.end()
    const { response } = await next
    proxy.child.kill(signal)
    await proxy.until(/draining/)
    return { proxy, client, response }
  }

  test.each(['SIGTERM', 'SIGINT'])('%s lets a request finish, while health says 503', async signal => {
    const { proxy, client, response } = await signalledInFlight(signal)
    proxy.child.kill(signal)
    expect((await fetch(`${proxy.metricsUrl}/healthz`)).status).toBe(503)
    response.end('late')
    expect(await text(await client.head)).toBe('late')
    expect((await proxy.exited).code).toBe(0)
    expect((await client.record()).outcome).toBe('sent')
  })

  test('cuts off a stream that does not end, and records it', async () => {
    const { proxy, client, response } = await signalledInFlight('SIGTERM')
    response.write('data: 1\n\n')
    expect((await proxy.exited).code).toBe(0)
    expect(await client.record()).toMatchObject({ status: 200, outcome: 'failed' })
  })
})
