import { expect, onTestFinished, test, vi } from 'vitest'
import { ExplainMetrics } from '../../dist/src/metrics/explain-metrics.js'
import { buildApp, REQUESTS, samples, total } from '../support/app.js'
import { metricsRig } from './rig.js'

const RESPONSES = 'splittime_response_duration_seconds_count'
const series = (text, name) =>
  samples(String(text)).flatMap(line => (line.name === name ? [[line.labels, line.value]] : []))

test('further labels go on both histograms, and values that Prometheus reads alike share a series', async () => {
  const { metrics, finish, scrape } = metricsRig({}, ['tenant', 'plan'])
  const cache = metrics.routeSeries('/', 'GET', 'http')
  for (const labels of [['a', 'free'], ['a', 'free'], [undefined, 'a'], ['', 'a'], ['\ud800'], ['\ud801']])
    finish(cache, 1, labels)
  for (const name of [REQUESTS, RESPONSES]) {
    expect(series(await scrape(), name).map(([{ tenant, plan }, count]) => [tenant, plan, count])).toEqual([
      ['a', 'free', 2],
      [undefined, 'a', 2],
      ['\ufffd', undefined, 2],
    ])
  }
})

test('maxSeries caps the combinations, and those within it go on counting', async () => {
  const { metrics, finish, scrape } = metricsRig({ maxSeries: 4 }, ['tenant'])
  for (const tenant of 'abcdab') finish(metrics.routeSeries('/', 'GET', 'http'), 1, [tenant])
  const text = String(await scrape())
  expect(series(text, REQUESTS).map(([labels, count]) => [labels.tenant ?? labels, count])).toEqual([
    ['a', 2],
    ['b', 2],
    [{ otel_metric_overflow: 'true' }, 2],
  ])
  expect(total(text, 'splittime_series_overflow_total')).toBe(2)
})

test.each([
  ['tenant-id', /no Prometheus label name. Use letters/],
  ['1st', /no Prometheus label name/],
  ['http_route', /splittime sets. Choose another/],
  ...['le', 'job', 'instance', '__name__'].map(name => [name, /reserved by Prometheus. Choose another/]),
])('a label named %s is refused', (name, message) => {
  expect(() => metricsRig({}, [name])).toThrow(message)
})

test('a request that finishes under another name leaves nothing under its template', async () => {
  const { metrics, finish, scrape } = metricsRig()
  metrics.routeSeries('/graphql', 'POST', 'http').begin()
  finish(metrics.routeSeries('getUser', 'POST', 'http'), 1)
  const text = String(await scrape())
  expect([total(text, 'http_server_active_requests'), total(text, RESPONSES, { http_route: 'getUser' })]).toEqual([
    0, 1,
  ])
  expect(text).not.toContain('/graphql')
})

test("explain's counters add up by route, within maxSeries", async () => {
  const { metrics, scrape } = metricsRig({ maxSeries: 2 })
  const explain = ExplainMetrics.of(metrics)
  expect(ExplainMetrics.of(metrics)).toBe(explain)
  for (const route of ['/a', undefined, '/a', '/b', '/c']) {
    explain.slow(route, 'call')
    explain.calls(route, 'redis', 3, 0.5)
    explain.stall(route, 0.25)
  }
  const text = await scrape()
  const expected = (labels, each) => [
    [{ http_route: '/a', ...labels }, 2 * each],
    [labels, each],
    [{ otel_metric_overflow: 'true' }, 2 * each],
  ]
  expect(series(text, 'splittime_slow_requests_total')).toEqual(expected({ cause: 'call' }, 1))
  expect(series(text, 'splittime_calls_total')).toEqual(expected({ kind: 'redis' }, 3))
  expect(series(text, 'splittime_call_seconds_total')).toEqual(expected({ kind: 'redis' }, 0.5))
  expect(series(text, 'splittime_stall_seconds_total')).toEqual(expected({}, 0.25))
})

test.each([
  [undefined, '', 'GET _OTHER'],
  [['PROPFIND'], '', 'GET PROPFIND _OTHER'],
  [undefined, 'PROPFIND, MKCOL,get', '_OTHER PROPFIND MKCOL'],
  [['MKCOL'], 'GET', 'GET _OTHER MKCOL'],
])('extraMethods %j and OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS=%j give %s', async (extraMethods, listed, methods) => {
  vi.stubEnv('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', listed)
  onTestFinished(() => vi.unstubAllEnvs())
  const { app, registry } = await buildApp({ timing: { extraMethods } })
  for (const method of ['GET', 'PROPFIND', 'MKCOL']) await app.inject({ method, url: '/' })
  const seen = series(await registry.metrics(), REQUESTS).map(([labels]) => labels.http_request_method)
  expect(seen.join(' ')).toBe(methods)
})

test('a method in small letters, which no request would match, is refused', async () => {
  await expect(buildApp({ timing: { extraMethods: ['propfind'] } })).rejects.toThrow(/extraMethods must be .* capitals/)
})
