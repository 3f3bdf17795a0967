import { gunzipSync } from 'node:zlib'
import { Counter as NextCounter, Registry as NextRegistry } from '@prometheus-io/client'
import Fastify from 'fastify'
import { Counter, collectDefaultMetrics, Gauge, Registry, Summary } from 'prom-client'
import { splittime } from 'splittime'
import { describe, expect, onTestFinished, test } from 'vitest'
import { buildApp, gate, REQUESTS, samples, total } from '../support/app.js'
import { connect } from '../support/wire.js'

const OPENMETRICS = { accept: 'application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5,*/*;q=0.1' }
const scrape = async (app, headers) => (await app.inject({ url: '/metrics', headers })).body
const labelSets = (text, name) => samples(text).flatMap(sample => (sample.name === name ? sample.labels : []))

test("series have OpenTelemetry's names and labels", async () => {
  const { app, record } = await buildApp()
  app.get('/student/:id', request => (request.params.id === '0' ? Promise.reject(new Error('no')) : 'ok'))
  for (const request of ['/student/1', '/student/0', { method: 'PURGE', url: '/any' }]) await app.inject(request)
  const text = await scrape(app)
  const get = { http_request_method: 'GET', url_scheme: 'http', http_route: '/student/:id' }
  expect(labelSets(text, REQUESTS)).toEqual([
    { ...get, http_response_status_code: '200' },
    { ...get, http_response_status_code: '500', error_type: '500' },
    { http_request_method: '_OTHER', url_scheme: 'http', http_response_status_code: '404' },
  ])
  const ok = { http_response_status_code: '200' }
  const buckets = samples(text).filter(
    ({ name, labels }) => name.endsWith('_bucket') && labels.http_response_status_code === '200',
  )
  expect(buckets.map(({ labels }) => labels.le).join(' ')).toBe(
    '0.0005 0.001 0.0025 0.005 0.01 0.025 0.05 0.075 0.1 0.25 0.5 0.75 1 2.5 5 7.5 10 +Inf',
  )
  const { completedMs, responseMs } = await record()
  expect(buckets.map(({ value }) => value)).toEqual(
    buckets.map(({ labels }) => (completedMs / 1000 > Number(labels.le) ? 0 : 1)),
  )
  expect(total(text, 'http_server_request_duration_seconds_sum', ok)).toBe(completedMs / 1000)
  expect(total(text, 'splittime_response_duration_seconds_sum', { http_route: '/student/:id' })).toBe(responseMs / 1000)
})

test('requests in flight are counted, and scrapes are not', async () => {
  const [reached, release] = [gate(), gate()]
  const { app, records } = await buildApp()
  app.get('/', () => reached.open() ?? release)
  const pending = app.inject('/').then(() => scrape(app))
  await reached
  expect(total(await scrape(app), 'http_server_active_requests')).toBe(1)
  release.open('')
  const text = await pending
  expect([total(text, 'http_server_active_requests'), total(text, REQUESTS), records.length]).toEqual([0, 1, 1])
})

test("scrapes pass the user's interceptors", async () => {
  const { app } = await buildApp({ interceptors: [{ preHandle: () => false }] })
  expect((await app.inject('/metrics')).statusCode).toBe(403)
})

describe.each([
  ['prom-client', Registry, Counter],
  ['@prometheus-io/client', NextRegistry, NextCounter],
])('with a registry of %s', (_name, AnyRegistry, AnyCounter) => {
  test("the formats alternate, with the user's metrics and default labels", async () => {
    const registry = new AnyRegistry()
    registry.setDefaultLabels({ service: 'a"b' })
    for (const name of ['orders_total', 'plain']) new AnyCounter({ name, help: 'a "b"\n', registers: [registry] }).inc()
    const { app } = await buildApp({ timing: { registry } })
    await app.inject({ url: '/', headers: { 'x-request-id': 'the-id' } })

    const [text, open, again] = [await scrape(app), await scrape(app, OPENMETRICS), await scrape(app)]
    expect(again).toBe(text)
    expect(text).toContain('# TYPE orders_total counter\norders_total{service="a\\"b"} 1\n')
    expect(text).not.toMatch(/ # \{|# EOF/)
    expect(open).toContain('# HELP orders a \\"b\\"\\n\n# TYPE orders counter\norders_total{')
    expect(open).toMatch(/\} 1 # \{request_id="the-id"\} [\d.]+ \d{10}(\.\d+)?\n.*\n# EOF\n$/s)
    const lines = body => samples(body).map(({ name, labels, value }) => ({ name, labels, value }))
    expect(lines(open)).toEqual(lines(text))
    expect(lines(await registry.metrics())).toEqual(lines(text))
  })
})

test('a registry that renders OpenMetrics itself has the exemplars, and does not spoil the scrape', async () => {
  const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE)
  const { app } = await buildApp({ timing: { registry } })
  await app.inject('/')
  expect(await registry.metrics()).toMatch(/# \{request_id=.*\nsplittime_log_dropped_total \d/s)
  expect(await scrape(app)).toContain('\nsplittime_log_dropped_total ')
  registry.resetMetrics()
  expect(total(await scrape(app), REQUESTS)).toBe(0)
})

test.each([
  [78, true],
  [100, false],
])('an exemplar with an ID of %i characters stays within 128', async (length, hasTrace) => {
  const { app } = await buildApp()
  const [id, trace] = ['i'.repeat(length), 'a'.repeat(32)]
  await app.inject({ url: '/', headers: { 'x-request-id': id, traceparent: `00-${trace}-${'b'.repeat(16)}-01` } })
  expect(await scrape(app, OPENMETRICS)).toContain(`# {request_id="${id}"${hasTrace ? `,trace_id="${trace}"` : ''}}`)
})

test('a request that sampling left out of the log is no exemplar', async () => {
  const { app } = await buildApp({ timing: { sample: 0, slowMs: Infinity } })
  await app.inject('/')
  expect(await scrape(app, OPENMETRICS)).not.toContain('request_id')
})

test.each([
  [{}, 'text/plain; version=0.0.4', false],
  [{ accept: '*/*', 'accept-encoding': 'br, gzip' }, 'text/plain', true],
  [{ accept: 'application/openmetrics-text;q=0', 'accept-encoding': 'gzip;q=0' }, 'text/plain', false],
  [{ accept: 'text/plain, application/openmetrics-text;q=0.5' }, 'text/plain', false],
  [{ ...OPENMETRICS, 'accept-encoding': 'gzip' }, 'application/openmetrics-text; version=1.0.0', true],
])('%o gets %s, gzip: %s', async (headers, type, zipped) => {
  const { app } = await buildApp()
  const response = await app.inject({ url: '/metrics', headers })
  expect([response.headers['content-type'].startsWith(type), response.headers['content-encoding'] === 'gzip']).toEqual([
    true,
    zipped,
  ])
  expect(String(zipped ? gunzipSync(response.rawPayload) : response.body)).toContain('splittime_log_dropped_total')
})

test("a user's metric that throws costs only itself", async () => {
  const { app, registry, lines } = await buildApp()
  new Gauge({ name: 'broken', help: 'x', registers: [registry], collect: () => Promise.reject(new Error('no')) })
  new Summary({ name: 'fine', help: 'x', registers: [registry] }).observe(2)
  expect(total(await scrape(app), 'fine', { quantile: '0.5' })).toBe(2)
  expect(lines[0].msg).toBe('The metric broken could not be collected')
})

describe('several apps', () => {
  async function plain(timing) {
    const app = Fastify()
    onTestFinished(() => app.close())
    await app.register(splittime, { timing: { lines: 'none', ...timing } })
    return app
  }

  test('have a registry each, with the process metrics', async () => {
    const [one, two] = [await plain(), await plain()]
    await one.inject('/')
    expect([total(await scrape(one), REQUESTS), total(await scrape(two), REQUESTS)]).toEqual([1, 0])
    expect(total(await scrape(two), 'process_resident_memory_bytes')).toBeGreaterThan(0)
    expect(await scrape(await plain({ processMetrics: false }))).not.toMatch(/^(process|nodejs)_/m)
  })

  test('can share one, also one that has the process metrics already', async () => {
    const registry = new Registry()
    const [one, two] = [await plain({ registry }), await plain({ registry })]
    collectDefaultMetrics({ register: registry })
    await Promise.all([one.inject('/'), two.inject('/')])
    expect(total(await scrape(one), REQUESTS)).toBe(2)
    await expect(plain({ registry, buckets: [1] })).rejects.toThrow(/the same buckets/)
  })
})

test('a route of the app at /metrics is a clear error, before or after', async () => {
  const own = app => app.get('/metrics', () => 'own')
  await expect(buildApp({ before: own })).rejects.toThrow(/its own GET \/metrics. Set timing.metricsPath/)
  const { app } = await buildApp()
  expect(() => own(app)).toThrow(/its own GET \/metrics/)
  const moved = await buildApp({ before: own, timing: { metricsPath: '/stats' } })
  expect([await scrape(moved.app), (await moved.app.inject('/stats')).body]).toEqual([
    'own',
    expect.stringContaining('# TYPE'),
  ])
})

test('metricsPort takes the metrics off the public port', async () => {
  const { app, lines } = await buildApp({ timing: { metricsPort: 0 } })
  expect((await app.inject('/metrics')).statusCode).toBe(404)
  const url = new URL(lines[0].url)
  expect([url.hostname, total(await (await fetch(url)).text(), REQUESTS)]).toEqual(['127.0.0.1', 1])
  expect([(await fetch(new URL('/healthz', url))).status, (await fetch(new URL('/x', url))).status]).toEqual([200, 404])
  const second = await buildApp({ timing: { metricsPort: Number(url.port) } })
  await expect(second.app.ready()).rejects.toThrow(/cannot listen on .*EADDRINUSE/)
  await app.close()
  await expect(fetch(url)).rejects.toThrow()
})

describe('limits', () => {
  test('made-up HTTP/2 methods are one series', async () => {
    const { app, listen, record } = await buildApp({ fastify: { http2: true } })
    const client = connect('HTTP/2', await listen())
    for (let at = 0; at < 80; at++) await client.request('/', { method: `M${at}` }).over
    client.close()
    await record(80)
    expect(labelSets(await scrape(app), REQUESTS).map(labels => labels.http_request_method)).toEqual(['_OTHER'])
  })

  async function withRoutes(count, timing) {
    const built = await buildApp({ timing })
    for (let at = 0; at < count; at++) built.app.get(`/${at}`, () => '')
    for (let at = 0; at < count; at++) await built.app.inject(`/${at}`)
    return built.app
  }

  test('past the cap the totals stay right', async () => {
    const app = await withRoutes(10, { maxSeries: 6 })
    await app.inject('/0')
    const text = await scrape(app)
    expect(labelSets(text, REQUESTS).map(labels => labels.http_route ?? labels)).toEqual([
      '/0',
      '/1',
      '/2',
      { otel_metric_overflow: 'true' },
    ])
    const totals = [REQUESTS, 'splittime_response_duration_seconds_count', 'splittime_series_overflow_total']
    expect(totals.map(name => total(text, name))).toEqual([11, 11, 7])
  })

  test('a large scrape gives the event loop turns', async () => {
    const app = await withRoutes(500)
    let turns = 0
    let timer = setImmediate(function count() {
      turns++
      timer = setImmediate(count)
    })
    const text = await scrape(app)
    clearImmediate(timer)
    expect(turns).toBeGreaterThanOrEqual(Math.floor(text.length / 140_000))
    expect(text.length).toBeGreaterThan(2_000_000)
  })
})
