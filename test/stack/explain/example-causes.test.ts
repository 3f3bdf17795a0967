// The example's slow routes, once each, as the panels of causes and the rule of stalls show them.
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { fill, overview, panelsOf, queriesFor, queryNamed, request } from '../../grafana/committed.js'
import { startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const WINDOW_S = 300

let service
let prometheus
let lines

beforeAll(async () => {
  service = await startExample()
  prometheus = await startPrometheus({ targets: [service.url], job: 'shop' })
  // The header gives each record a queueMs.
  for (const path of ['/slow', '/orders', '/export', '/cart']) {
    await (await fetch(service.url + path, { headers: { 'x-request-start': `t=${Date.now()}` } })).text()
  }
  await service.until(/"path":"\/cart".*\n/)
  await prometheus.scraped()
  lines = service.output.stdout
    .split('\n')
    .slice(0, -1)
    .map(line => JSON.parse(line))
})
afterAll(() => Promise.all([prometheus, service].map(each => each?.stop())))

/** A panel's values by its legend. */
async function shown(name, chosen) {
  const { legendFormat } = queriesFor('prometheus').find(query => query.name === name)
  const series = await prometheus.query(fill(queryNamed(name), WINDOW_S * 1000, chosen))
  const legend = labels => legendFormat.replace(/\{\{(\w+)\}\}/g, (_, label) => labels[label])
  return Object.fromEntries(series.map(({ labels, value }) => [legend(labels), value]))
}

const sum = values => values.reduce((a, b) => a + b, 0)

test('each slow request is counted under the cause that was logged for it', async () => {
  const rates = await shown('Slow requests by cause: A')
  expect(Object.keys(rates)).toEqual(expect.arrayContaining(['call', 'repeated', 'cpu', 'blocked']))
  for (const [cause, rate] of Object.entries(rates)) {
    // increase() may stretch a series that rose again after its first scrape.
    const logged = lines.filter(line => line.cause === cause).length
    expect(rate * WINDOW_S, cause).toBeGreaterThan(0.99 * logged)
    expect(rate * WINDOW_S, cause).toBeLessThan(2 * logged)
  }
})

test('calls and their time are those of the record', async () => {
  const { calls } = lines.find(line => line.route === '/orders' && line.cause === 'repeated')
  expect((await shown('Calls for each request: A'))['/orders http']).toBeCloseTo(sum(calls.map(call => call.count)))
  const seconds = (await shown('Call time by route and kind: A'))['/orders http'] * WINDOW_S
  expect(seconds).toBeCloseTo(sum(calls.map(call => call.ms)) / 1000, 1)
})

test('stalls are charged to their culprit, whichever route is chosen, and reach the rule', async () => {
  const logged = sum(lines.filter(line => line.msg === 'stall' && line.route === '/export').map(line => line.stallMs))
  expect(logged).toBeGreaterThan(1000)
  const least = (0.99 * logged) / 1000 / WINDOW_S
  expect((await shown('Stalls by culprit: A', { route: '/cart' }))['/export']).toBeGreaterThan(least)
  await vi.waitFor(
    async () => expect(await prometheus.value('job_instance:splittime_stall_seconds:rate5m')).toBeGreaterThan(least),
    { timeout: 30_000 },
  )
})

// Loki does not run here. Its `| json` makes a label of each field of a line.
test.each([
  ['Slow requests', line => line.cause === 'repeated', ['cause', 'causeDetail']],
  ['Record', line => line.cause === 'cpu', ['cause', 'causeDetail']],
  ['Why it was slow', line => line.cause === 'blocked', ['cause', 'causeDetail', 'causeMs', 'blockedBy', 'queueMs']],
  ['Stalls', line => line.msg === 'stall' && line.route === '/export', ['stallMs', 'route', 'reqId', 'stack']],
])('the table "%s" has columns for what the service logs', (title, fits, fields) => {
  const { transformations } = [overview, request].flatMap(panelsOf).find(panel => panel.title === title)
  const { include } = transformations.find(({ id }) => id === 'filterFieldsByName').options
  expect(include.names).toEqual(expect.arrayContaining(fields))
  expect(Object.keys(lines.find(fits))).toEqual(expect.arrayContaining(fields))
})
