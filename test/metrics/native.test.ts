import fc from 'fast-check'
import { Counter, Histogram } from 'prom-client'
import { expect, test } from 'vitest'
import { combine } from '../../dist/src/metrics/combine.js'
import { buildApp } from '../support/app.js'
import { decode, nativeBuckets, PROTOBUF, toMs } from './protobuf.js'
import { metricsRig } from './rig.js'

const DURATION = 'http_server_request_duration_seconds'
const histogramIn = (body, name = DURATION) => decode(body).find(family => family.name === name)?.metrics[0].histogram
const durations = fc.array(fc.double({ min: 1e-7, max: 1e7, noNaN: true }), { minLength: 1, maxLength: 60 })

function observed(values, options) {
  const rig = metricsRig({ nativeHistograms: true, ...options })
  for (const value of values) rig.metrics.requests.series({}).observe(value)
  return rig
}

test('each value is in the bucket whose bounds hold it', async () => {
  const check = async values => {
    const histogram = histogramIn(await observed(values).scrape(PROTOBUF))
    const indexes = [...nativeBuckets(histogram)].flatMap(([index, count]) => Array(count).fill(index))
    expect([histogram.schema, histogram.count, indexes.length]).toEqual([5, values.length, values.length])
    for (const [at, value] of values.toSorted((a, b) => a - b).entries()) {
      const share = value / 2 ** (indexes[at] / 32)
      expect(share <= 1 + 1e-12 && share > 2 ** (-1 / 32) - 1e-12).toBe(true)
    }
  }
  await fc.assert(fc.asyncProperty(durations, check), { seed: 1, numRuns: 50 })
})

test('a bound belongs to the bucket below it, and values out of range to the outermost', async () => {
  const histogram = histogramIn(await observed([0, 2 ** -24, 0.5, 1, 1.001, 2 ** 24, 1e300]).scrape(PROTOBUF))
  expect([histogram.zeroThreshold, histogram.zeroCount]).toEqual([2 ** -24, 2])
  expect(Object.fromEntries(nativeBuckets(histogram))).toEqual({ '-32': 1, 0: 1, 1: 1, 768: 2 })
})

const snapshotOf = async (values, options) => {
  const family = await observed(values, options).metrics.requests.metric.family()
  return [{ ...family, values: [...family.values] }]
}

test("workers' histograms add up to that of all their values", async () => {
  const check = async (one, two) => {
    const [{ values }] = await combine([await snapshotOf(one), await snapshotOf(two)])
    expect(values[0].distribution).toEqual((await snapshotOf([...one, ...two]))[0].values[0].distribution)
  }
  await fc.assert(fc.asyncProperty(durations, durations, check), { seed: 1, numRuns: 30 })
})

test('workers whose options differ add up to a histogram that is still whole', async () => {
  const old = await snapshotOf([0.5, 2, 9], { buckets: [1, 4], nativeHistograms: false })
  const [{ values }] = await combine([old, await snapshotOf([1.5, 3], { buckets: [2, 4] })])
  expect(values).toMatchObject([
    { value: 16, distribution: { bounds: [1, 2, 4], counts: [1, 2, 4, 5], native: undefined } },
  ])
})

test('each histogram is native and has a start, which a reset moves', async () => {
  const before = Date.now()
  const { app, registry } = await buildApp({
    timing: { nativeHistograms: true },
    interceptors: [{ preHandle: () => true }],
  })
  app.get('/', () => 'ok')
  const requestAndScrape = async () => {
    await app.inject('/')
    return (await app.inject({ url: '/metrics', headers: PROTOBUF })).rawPayload
  }
  await requestAndScrape()
  const body = await requestAndScrape()
  for (const name of [DURATION, 'splittime_response_duration_seconds', 'splittime_interceptor_duration_seconds']) {
    const histogram = histogramIn(body, name)
    expect([...nativeBuckets(histogram).values()].reduce((a, b) => a + b, histogram.zeroCount)).toBe(2)
    expect(toMs(histogram.start) >= before && toMs(histogram.start) <= Date.now()).toBe(true)
  }
  const dropped = decode(body).find(family => family.name === 'splittime_log_dropped_total')
  expect(toMs(dropped.metrics[0].counter.start)).toBe(Math.round(performance.timeOrigin))

  const resetAt = Date.now()
  registry.resetMetrics()
  const fresh = histogramIn(await requestAndScrape())
  expect([[...nativeBuckets(fresh).values()], toMs(fresh.start) >= resetAt]).toEqual([[1], true])
})

const DELIMITED = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited'

test.each([
  [true, PROTOBUF.accept, 'application/vnd.google.protobuf'],
  [true, `${DELIMITED.replaceAll(';', '; ')}; q=0.7, text/plain; q=0.3`, 'application/vnd.google.protobuf'],
  [true, `${DELIMITED};q=0.2,application/openmetrics-text;q=0.5`, 'application/openmetrics-text'],
  [true, DELIMITED.replace('delimited', 'text'), 'text/plain'],
  [true, '*/*', 'text/plain'],
  [false, PROTOBUF.accept, 'application/openmetrics-text'],
])('with nativeHistograms %s, %s gets %s', async (nativeHistograms, accept, type) => {
  const { app } = await buildApp({ timing: { nativeHistograms } })
  expect((await app.inject({ url: '/metrics', headers: { accept } })).headers['content-type'].split(';')[0]).toBe(type)
})

test('the text formats do not change', async () => {
  for (const accept of ['text/plain', 'application/openmetrics-text']) {
    const text = async nativeHistograms => String(await observed([0.1, 3], { nativeHistograms }).scrape({ accept }))
    expect(await text(true)).toBe(await text(false))
  }
})

test("every counter and histogram has a created timestamp, the user's own too", async () => {
  const { app, registry } = await buildApp({ timing: { nativeHistograms: true, processMetrics: true } })
  new Counter({ name: 'orders_total', help: 'Orders.', registers: [registry] }).inc()
  new Histogram({ name: 'order_euros', help: 'Prices.', registers: [registry] }).observe(3)
  await app.get('/', () => 'ok').inject('/')
  const families = decode((await app.inject({ url: '/metrics', headers: PROTOBUF })).rawPayload)
  const starts = families.flatMap(({ name, metrics }) =>
    metrics.flatMap(({ counter, histogram }) =>
      counter || histogram ? [[name, toMs((counter ?? histogram).start)]] : [],
    ),
  )
  const processStart = Math.round(performance.timeOrigin)
  expect(Object.fromEntries(starts)).toMatchObject({ orders_total: processStart, order_euros: processStart })
  expect(starts.filter(([, ms]) => !(ms >= processStart && ms <= Date.now()))).toEqual([])
})
