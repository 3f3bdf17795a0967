// The user's own metrics, against what their client renders for them.
import * as successor from '@prometheus-io/client'
import * as promClient from 'prom-client'
import { describe, expect, onTestFinished, test } from 'vitest'
import { buildApp, samples } from '../support/app.js'
import { classicLines, decode, PROTOBUF } from './protobuf.js'

const OPENMETRICS = { accept: 'application/openmetrics-text' }
const scrape = (app, headers) => app.inject({ url: '/metrics', headers })
const types = text => text.match(/^# TYPE .*/gm)
const withoutExemplars = lines => lines.map(line => ({ ...line, exemplar: undefined }))

function addMetrics({ Counter, Gauge, Histogram, Summary }, registry, enableExemplars) {
  const config = (name, more) => ({ name, help: 'Help.', labelNames: ['shop'], registers: [registry], ...more })
  const labels = { shop: 'Zoë 🛒' }
  const exemplarLabels = { traceId: 'abc' }
  registry.setDefaultLabels({ service: 'orders', shop: 'none' })
  for (const name of ['logins', 'orders_total']) {
    const counter = new Counter(config(name, { enableExemplars }))
    if (enableExemplars) counter.inc({ labels, value: 2, exemplarLabels })
    else counter.inc(labels, 2)
  }
  new Counter(config('unused_total'))
  new Gauge(config('queued_total')).set(labels, -1.5)
  new Gauge(config('level', { labelNames: [] })).set(3)
  const histogram = new Histogram(config('wait_seconds', { buckets: [0.5, 2], enableExemplars }))
  const summary = new Summary(config('size_bytes'))
  for (const [value, shop] of [0.25, 1, 7].flatMap(value => [
    [value, 'a'],
    [value * 2, 'b'],
  ])) {
    if (enableExemplars) histogram.observe({ labels: { shop }, value, exemplarLabels })
    else histogram.observe({ shop }, value)
    summary.observe({ shop }, value)
  }
}

describe.each([
  ['prom-client', promClient],
  ['@prometheus-io/client', successor],
])('%s', (_name, client) => {
  test.each([
    ['an OpenMetrics', true],
    ['a plain', false],
  ])('%s registry gives the same series in each format, before and after it renders itself', async (_kind, open) => {
    const registry = new client.Registry(open ? client.Registry.OPENMETRICS_CONTENT_TYPE : undefined)
    addMetrics(client, registry, open)
    const { app } = await buildApp({ timing: { registry, nativeHistograms: true } })
    await app.inject('/')
    const all = async () => [await scrape(app), await scrape(app, OPENMETRICS), await scrape(app, PROTOBUF)]

    const before = await all()
    const own = await registry.metrics()
    for (const [text, openMetrics, protobuf] of [before, await all()]) {
      const same = open ? samples : body => withoutExemplars(samples(body))
      expect(types((open ? openMetrics : text).body)).toEqual(types(own))
      expect(samples(text.body)).toEqual(withoutExemplars(samples(own)))
      expect(same(openMetrics.body)).toEqual(samples(own))
      expect(classicLines(decode(protobuf.rawPayload))).toEqual(samples(openMetrics.body))
      const typed = decode(protobuf.rawPayload).map(({ name, type }) => `# TYPE ${name} ${type}`)
      expect(types(text.body)).toEqual(expect.arrayContaining(typed))
    }
    expect(own).toMatch(open ? /^logins_total\{.* 2 # \{traceId="abc"\}/m : /^logins\{.* 2$/m)
  })

  describe('the global registry', () => {
    const warnings = lines => lines.filter(line => line.level === 40).map(line => line.msg)
    const addGlobal = name => {
      onTestFinished(() => client.register.clear())
      return new client.Counter({ name, help: 'Help.' })
    }

    test.each(['before', 'after'])('a metric made %s start-up is warned of once', async when => {
      if (when === 'before') addGlobal('orders_total')
      const { app, lines } = await buildApp({ timing: { registry: undefined } })
      await app.ready()
      expect(warnings(lines)).toHaveLength(when === 'before' ? 1 : 0)
      if (when === 'after') addGlobal('orders_total')
      await scrape(app)
      addGlobal('later_total')
      await scrape(app)
      expect(warnings(lines)).toEqual([expect.stringMatching(/global registry: orders_total\. .*timing\.registry/)])
    })

    test('is served, with no warning, once it is timing.registry', async () => {
      addGlobal('orders_total').inc()
      const { app, lines } = await buildApp({ timing: { registry: client.register } })
      expect([(await scrape(app)).body, warnings(lines)]).toEqual([expect.stringContaining('\norders_total 1\n'), []])
    })
  })
})

test("the global registry's process metrics are not missed, as the scrape has its own", async () => {
  onTestFinished(() => promClient.register.clear())
  promClient.collectDefaultMetrics()
  const { app, lines } = await buildApp({ timing: { registry: undefined, processMetrics: true } })
  await scrape(app)
  expect(lines).toEqual([])
})
