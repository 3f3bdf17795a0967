// The dashboards against a Prometheus that takes native histograms, from services with a label of their own.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import protobuf from 'protobufjs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { fill, queriesFor, queryNamed } from '../../grafana/committed.js'
import { buildApp } from '../../support/app.js'
import { startPrometheus } from '../../support/prometheus.js'

/** Just the classic fields of a histogram, in Prometheus's protobuf format. */
const ClassicFamily = protobuf
  .parse(`syntax = "proto2";
    message Family { optional string name = 1; optional int32 type = 3; repeated Metric metrics = 4; }
    message Metric { repeated bytes labels = 1; optional Histogram histogram = 7; }
    message Histogram { optional uint64 count = 1; optional double sum = 2; repeated bytes buckets = 3; }`)
  .root.lookupType('Family')

/** Prometheus 2.42 has no always_scrape_classic_histograms. This gives the same series, by sending both forms. */
async function withClassicToo(port) {
  const relay = createServer(async ({ headers: { accept } }, response) => {
    const scrape = await fetch(`http://127.0.0.1:${port}/metrics`, { headers: { accept } })
    const body = Buffer.from(await scrape.arrayBuffer())
    response.setHeader('content-type', scrape.headers.get('content-type')).write(body)
    for (const reader = protobuf.Reader.create(body); reader.pos < reader.len; ) {
      const family = ClassicFamily.toObject(ClassicFamily.decodeDelimited(reader))
      if (family.metrics?.[0].histogram) response.write(ClassicFamily.encodeDelimited(family).finish())
    }
    response.end()
  }).listen(0, '127.0.0.1')
  onTestFinished(() => relay.close())
  await once(relay, 'listening')
  return relay.address().port
}

async function startService(nativeHistograms, scrapedAt = port => port) {
  const { app, listen, records, record } = await buildApp({
    timing: { nativeHistograms, processMetrics: true, labels: { tenant: request => request.query.tenant } },
    interceptors: [{ name: 'guard', preHandle: () => true }],
  })
  app.get('/slow', request => sleep(Number(request.query.ms), 'done'))
  const port = await listen()
  // rate() misses a series' first sample, so each tenant's series exists before the burst.
  await Promise.all(['a', 'b'].map(tenant => app.inject(`/slow?ms=0&tenant=${tenant}`)))
  const burst = async () => {
    const urls = Array.from({ length: 100 }, (_, at) => `/slow?ms=${1100 + 2 * at}&tenant=${'ab'[at % 2]}`)
    await Promise.all(urls.map(url => app.inject(url)))
    await record(102)
  }
  const exact = q =>
    records
      .slice(2)
      .map(each => each.completedMs / 1000)
      .sort((a, b) => a - b)[Math.round(q * 100) - 1]
  return { instance: `127.0.0.1:${await scrapedAt(port)}`, burst, exact }
}

test('the native percentiles are precise, and the classic ones cover every service', async () => {
  const both = await startService(true, withClassicToo)
  const native = await startService(true)
  const classic = await startService(false)
  const services = [both, native, classic]
  const targets = services.map(service => service.instance)
  const prometheus = await startPrometheus({ targets, job: 'shop', interval: '1s', features: ['native-histograms'] })
  onTestFinished(prometheus.stop)
  await Promise.all(services.map(service => service.burst()))
  await prometheus.scraped()

  const ask = (expr, ...chosen) => fill(expr, 300_000, { instance: chosen.map(each => each.instance).join('|') })
  const shown = (name, ...chosen) => prometheus.value(ask(queryNamed(name), ...chosen))

  for (const [classicLine, nativeLine, q] of [
    ['Percentiles: A', 'Percentiles: D', 0.5],
    ['Percentiles: B', 'Percentiles: E', 0.95],
    ['Percentiles: C', 'Percentiles: F', 0.99],
  ]) {
    for (const service of [both, native]) {
      expect(Math.abs((await shown(nativeLine, service)) / service.exact(q) - 1), nativeLine).toBeLessThan(0.03)
    }
    // What the classic buckets make of requests that all took between 1 and 2.5 s, on a machine that keeps up.
    if (classic.exact(1) > 2.5 || both.exact(1) > 2.5) continue
    expect(await shown(classicLine, both, classic), classicLine).toBeCloseTo(1 + 1.5 * q)
  }
  expect(await shown('p99: A', native)).toBeCloseTo(await shown('Percentiles: F', native))
  expect(await shown('p99: A', both, classic)).toBeCloseTo(await shown('Percentiles: C', both, classic))

  // With both forms, as in the compose stack, nothing is missing, split by tenant or counted twice.
  expect(await prometheus.value('count(count by (tenant) (http_server_request_duration_seconds_count))')).toBe(2)
  const end = Date.now() / 1000
  for (const { name, expr } of queriesFor('prometheus').filter(query => !query.needsExplain)) {
    const { result } = await prometheus.api('query_range', { query: ask(expr, both), start: end - 1, end, step: 1 })
    expect(result, name).not.toEqual([])
    expect(
      result.filter(series => 'tenant' in series.metric),
      name,
    ).toEqual([])
  }
  const requests = await shown('Routes by total time: C', both)
  expect(requests).toBeGreaterThanOrEqual(100)
  expect(requests).toBeLessThan(200)

  await vi.waitFor(
    async () => {
      const { alerts } = await prometheus.api('alerts')
      expect(alerts.map(alert => alert.labels.alertname)).toContain('SplittimeClassicHistogramsMissing')
    },
    { timeout: 30_000 },
  )
})
