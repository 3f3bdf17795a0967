import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { fixture, saved, startProxy, startUpstream } from './rig.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

/** Each path must be forwarded, and recorded with its label. */
async function expectLabels(flags, labels, prefix = '') {
  const proxy = await startProxy(upstream.url + prefix, flags)
  onTestFinished(() => proxy.stop())
  const recorded = {}
  for (const path of Object.keys(labels)) {
    const sent = await proxy.send(path)
    expect(sent.json().url).toBe(prefix + path)
    recorded[path] = (await sent.record()).route
  }
  expect(recorded).toStrictEqual(labels)
  return proxy
}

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
  await expectLabels(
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

test('--openapi reads OpenAPI 3 with the paths of its servers, and names what it cannot label', async () => {
  const proxy = await expectLabels(['--openapi', fixture('openapi.yaml'), '--route', '/extra'], {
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
  await expectLabels(['--openapi', saved('swagger.json', Buffer.from(text, 'utf16le'))], {
    '/v2/student/1': '/v2/student/:id',
    '/v2/%C3%A9l%C3%A8ves': '/v2/élèves',
    '/student/1': undefined,
  })
})

test('a base path that --upstream already has is left out of the labels', async () => {
  await expectLabels(['--openapi', fixture('swagger.json')], { '/student/1': '/student/:id' }, '/v2')
})

test("metrics and health have a port of their own, and the upstream's are not hidden", async () => {
  const labels = { '/student/1': '/student/:id', '/metrics': undefined, '/healthz': undefined }
  const proxy = await expectLabels(['--route', '/student/{id}'], labels)
  const counts = (await proxy.metrics()).match(/^http_server_request_duration_seconds_count.*/gm)
  expect(counts.map(line => [/http_route="(.*?)"/.exec(line)?.[1], line.split(' ')[1]])).toEqual([
    ['/student/:id', '1'],
    [undefined, '2'],
  ])
  expect((await fetch(`${proxy.metricsUrl}/healthz`)).status).toBe(200)
})

test('one ID goes upstream, back to the client and into the record, also when it had to be replaced', async () => {
  const proxy = await expectLabels([], { '/a': undefined })
  const sent = await proxy.send('/a', { headers: { 'x-request-id': 'not valid' } })
  const id = sent.headers['x-request-id']
  expect(id).toMatch(/^[\da-f-]{36}$/)
  expect(sent.json().headers['x-request-id']).toBe(id)
  expect(await proxy.record(id)).toMatchObject({ path: '/a', status: 200, outcome: 'sent' })
})
