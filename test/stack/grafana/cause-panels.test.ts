// The example's slow routes, as the panels of causes and the rule of stalls show them.
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { CAUSES } from '../../../dist/src/record/causes.js'
import { fill, overview, panelsOf, queriesFor, queryNamed, request } from '../../grafana/committed.js'
import { startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const WINDOW_S = 300

let service
let prometheus
let lines

/** The header gives each record a queueMs. */
async function send(...paths) {
  for (const path of paths) {
    await (await fetch(service.url + path, { headers: { 'x-request-start': `t=${Date.now()}` } })).text()
  }
}

beforeAll(async () => {
  service = await startExample()
  prometheus = await startPrometheus({ targets: [service.url], job: 'shop' })
  await send('/slow', '/orders', '/export', '/cart')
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
  expect(Object.keys(rates).sort()).toEqual(CAUSES.toSorted())
  for (const cause of ['call', 'repeated', 'cpu', 'blocked']) expect(rates[cause], cause).toBeGreaterThan(0)
  for (const [cause, rate] of Object.entries(rates)) {
    // rate() stretches what it saw towards the edges of its window.
    const logged = lines.filter(line => line.cause === cause).length
    expect(rate * WINDOW_S, cause).toBeGreaterThanOrEqual(0.99 * logged)
    expect(rate * WINDOW_S, cause).toBeLessThanOrEqual(2 * logged)
  }
})

test('the first stall is in the total, and reaches the rule', async () => {
  const logged = sum(lines.filter(line => line.msg === 'stall' && line.route === '/export').map(line => line.stallMs))
  expect(logged).toBeGreaterThan(1000)
  const least = (0.99 * logged) / 1000 / WINDOW_S
  expect((await shown('Stalls by culprit: B', { route: '/cart' })).total).toBeGreaterThan(least)
  await vi.waitFor(
    async () => expect(await prometheus.value('job_instance:splittime_stall_seconds:rate5m')).toBeGreaterThan(least),
    { timeout: 30_000 },
  )
})

// The series by route appear with their first event, so rate() sees them from the second on.
test("a route's later calls, causes and stalls show under its name", async () => {
  const began = Date.now()
  await prometheus.scraped()
  await send('/orders', '/export', '/cart')
  await prometheus.scraped()
  const { calls } = lines.find(line => line.route === '/orders' && line.cause === 'repeated')
  const perRequest = await prometheus.value(
    fill(queryNamed('Calls for each request: A'), Date.now() - began, { route: '/orders' }),
  )
  expect(perRequest).toBeCloseTo(sum(calls.map(call => call.count)))
  expect((await shown('Call time by route and kind: A'))['/orders http']).toBeGreaterThan(0)
  expect(Object.keys(await shown('Slow requests by cause: A', { route: '/export' }))).toEqual(['cpu'])
  expect((await shown('Stalls by culprit: A', { route: '/cart' }))['/export']).toBeGreaterThan(1 / WINDOW_S)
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
