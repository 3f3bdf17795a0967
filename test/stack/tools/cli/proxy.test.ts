import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { closing, expectLabels, fixture, saved, startProxy, startUpstream } from '../../../tools/proxy/rig.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

async function labelled(flags, labels, prefix = '') {
  const proxy = await startProxy(upstream.url + prefix, flags)
  onTestFinished(() => proxy.stop())
  await expectLabels(proxy, labels, prefix)
  return proxy
}

test('--openapi reads OpenAPI 3 with the paths of its servers, and names what it cannot label', async () => {
  const proxy = await labelled(['--openapi', fixture('openapi.yaml'), '--route', '/extra'], {
    '/api/v1': '/api/v1',
    '/api/v1/': '/api/v1/',
    '/api/v1/student/1': '/api/v1/student/:id',
    '/api/v2/student/me': '/api/v2/student/me',
    '/api/v1/%C3%A9l%C3%A8ves/1/report.pdf': '/api/v1/élèves/:pupil_id/report.:format',
    '/health': '/health',
    '/api/v1/export': '/api/v1/export',
    '/batch/export': '/batch/export',
    '/student/1': undefined,
    '/extra': '/extra',
  })
  expect(proxy.output.stderr.match(/.*gets no label.*/g)).toEqual([expect.stringContaining('/odd/*/path')])
})

test('--openapi reads Swagger 2 with its basePath, also as Windows saves it', async () => {
  const text = `\ufeff${readFileSync(fixture('swagger.json'), 'utf8').replaceAll('\n', '\r\n')}`
  await labelled(['--openapi', saved('swagger.json', Buffer.from(text, 'utf16le'))], {
    '/v2/student/1': '/v2/student/:id',
    '/v2/%C3%A9l%C3%A8ves': '/v2/élèves',
    '/student/1': undefined,
  })
})

test('a base path that --upstream already has is left out of the labels', async () => {
  await labelled(['--openapi', fixture('swagger.json')], { '/student/1': '/student/:id' }, '/v2')
})

test("metrics and health have a port of their own, and the upstream's are not hidden", async () => {
  const labels = { '/student/1': '/student/:id', '/metrics': undefined, '/healthz': undefined }
  const proxy = await labelled(['--route', '/student/{id}'], labels)
  const counts = (await proxy.metrics()).match(/^http_server_request_duration_seconds_count.*/gm)
  expect(counts.map(line => [/http_route="(.*?)"/.exec(line)?.[1], line.split(' ')[1]])).toEqual([
    ['/student/:id', '1'],
    [undefined, '2'],
  ])
  expect((await fetch(`${proxy.metricsUrl}/healthz`)).status).toBe(200)
})

test('claims about the original URL are believed only with --trust-proxy', async () => {
  const headers = {
    'x-forwarded-for': '203.0.113.7',
    'x-forwarded-host': 'school.example',
    'x-forwarded-proto': 'https',
    'x-forwarded-port': '443',
    forwarded: 'proto=https',
  }
  const appended = { 'x-forwarded-for': '203.0.113.7, 127.0.0.1' }
  const proxy = await startProxy(upstream.url)
  onTestFinished(() => proxy.stop())
  const doubted = (await proxy.send('/a', { headers })).json().headers
  expect(doubted).toMatchObject({ ...appended, 'x-forwarded-host': doubted.host, 'x-forwarded-proto': 'http' })
  expect([doubted.forwarded, doubted['x-forwarded-port']]).toEqual([undefined, undefined])

  const trusting = await startProxy(upstream.url, ['--trust-proxy'])
  const believed = (await trusting.send('/a', { headers })).json().headers
  await trusting.stop()
  expect(believed).toMatchObject({ ...headers, ...appended })
})

test('it connects to its upstream alone, whatever the target, Host or environment names', async () => {
  const decoy = await startUpstream()
  const proxy = await startProxy(upstream.url, [], { HTTP_PROXY: decoy.url, http_proxy: decoy.url })
  onTestFinished(() => Promise.all([proxy.stop(), decoy.stop()]))
  const host = `127.0.0.1:${decoy.port}`
  for (const path of ['/a', `//${host}/a`, `/\\${host}/a`, `/@${host}/a`, `/${decoy.url}/a`]) {
    const arrived = (await proxy.send(path, { headers: { host, 'x-forwarded-host': host } })).json()
    expect(arrived.url).toBe(path)
  }
  expect((await proxy.send(`http://me:secret@${host}?b=1`)).json()).toMatchObject({ url: '/?b=1', headers: { host } })
  for (const line of [`CONNECT ${host}`, `GET ftp://${host}/a`, 'OPTIONS *']) {
    const answer = await proxy.raw(`${line} HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`).closed
    expect(answer).toMatch(/^HTTP\/1.1 400 /)
  }
  expect(decoy.sockets.size).toBe(0)
  expect(proxy.output.stdout).not.toContain('secret')
})

test("the upstream's path goes before every path, and none climbs out of it", async () => {
  const proxy = await startProxy(`${upstream.url}/school/`)
  onTestFinished(() => proxy.stop())
  expect((await proxy.send('/a%2Fb?c')).json().url).toBe('/school/a%2Fb?c')
  expect((await proxy.send('/..;/manager')).status).toBe(400)
})

describe("the user's interceptors", () => {
  let proxy
  beforeAll(async () => {
    proxy = await startProxy(upstream.url, ['--interceptors', fixture('interceptors.js')])
  })
  afterAll(async () => expect((await proxy.stop()).code).toBe(0))

  test('change the request and the response, and choose the timing options', async () => {
    const sent = await proxy.send('/a', { headers: { 'x-correlation-id': 'c-1', connection: 'x-user' } })
    expect(sent.json().headers).toMatchObject({ 'x-user': 'zoe', 'x-correlation-id': 'c-1' })
    expect(sent.headers).toMatchObject({ 'x-saw': '200', 'x-correlation-id': 'c-1' })
    expect(Object.keys((await proxy.record('c-1')).splits).join()).toContain('mine')
    expect(
      (await proxy.send('/a', { headers: { 'x-correlation-id': 'not valid' } })).json().headers['x-correlation-id'],
    ).toHaveLength(36)
  })

  test("leave nothing of the upstream's response in an error of theirs", async () => {
    const next = upstream.next()
    const sending = proxy.send('/throws')
    const { response } = await next
    response.writeHead(404, { 'content-encoding': 'gzip', 'set-cookie': 'a=1' }).write('part')
    const sent = await sending
    expect(sent.json()).toMatchObject({ statusCode: 500, message: 'no good' })
    expect([sent.headers['content-encoding'], sent.headers['set-cookie']]).toEqual([undefined, undefined])
    await closing(response)
  })

  test("free the upstream's connection when they replace its body", async () => {
    const next = upstream.next()
    const sending = proxy.send('/replaced')
    const { response } = await next
    response.write('part')
    expect((await sending).text).toBe('mine')
    await closing(response)
  })

  test('do not start a request whose client left while they were deciding', async () => {
    const { request } = proxy.open('/undecided', { headers: { 'x-correlation-id': 'c-2' } })
    request.end()
    await proxy.until(/deciding/)
    request.destroy()
    expect((await proxy.record('c-2')).outcome).toBe('aborted')
    await proxy.send('/a')
    expect(upstream.seen).not.toContain('/undecided')
  })
})

test.each([
  ['api-key', ['/a/[Redacted]', '/b/1']],
  ['off', ['/a/1', '/b/1']],
])('--secret-params %s replaces the default', async (names, paths) => {
  const proxy = await startProxy(upstream.url, ['--route', '/a/{api-key},/b/{token}', '--secret-params', names])
  onTestFinished(() => proxy.stop())
  for (const [at, path] of ['/a/1', '/b/1'].entries()) {
    expect((await (await proxy.send(path)).record()).path).toBe(paths[at])
  }
})

test.each([
  [[], {}, /^text\/plain/],
  [['--native-histograms'], {}, /protobuf/],
  [[], { SPLITTIME_NATIVE_HISTOGRAMS: 'true' }, /protobuf/],
])('with %j and %j, a scraper that asks for protobuf gets %s', async (flags, env, type) => {
  const proxy = await startProxy(upstream.url, flags, env)
  onTestFinished(() => proxy.stop())
  const accept = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited'
  const response = await fetch(`${proxy.metricsUrl}/metrics`, { headers: { accept } })
  expect(response.headers.get('content-type')).toMatch(type)
})

test('--route takes the templates of Spring, OpenAPI and Express', async () => {
  const routes = [
    '/',
    '/student/{id}',
    '/student/:other',
    '/student/me',
    '/course/:course-id/',
    '/year/{year:\\d{4}}/{from}-{to}',
    '/file/{name}.json',
    '/job/{id}',
    '/job/{id}:cancel',
    '/Users({id})',
    '/tile/{x}_{y}',
    '/static/**',
  ]
  await labelled(
    routes.flatMap(route => ['--route', route]),
    {
      '/': '/',
      '/student/1?a=//': '/student/:id',
      '/student/a%2Fb': '/student/:id',
      '/student/me': '/student/me',
      '/student/': undefined,
      '/student/1/grades': undefined,
      '/course/7/': '/course/:course_id/',
      '/course//': undefined,
      '/year/2026/1-6': '/year/:year/:from-:to',
      '/file/a.b.json': '/file/:name.json',
      '/job/1': '/job/:id',
      '/job/1:cancel': '/job/:id(.+)::cancel',
      '/Users(1)': '/Users(:id(.+))',
      '/tile/1_2': '/tile/:x([^_]+)_:y',
      '/static/a/b/': '/static/*',
      '/other': undefined,
    },
  )
})
