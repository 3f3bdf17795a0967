// A route's first errors and slow requests, through a real Prometheus. The tests go in order.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { timeServer } from 'splittime/node'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { fill, queryNamed } from '../../grafana/committed.js'
import { startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const WINDOW_MS = 300_000
const PATIENCE = { timeout: 30_000, interval: 100 }

/** A Fastify app, which knows its routes at start-up. */
let shop
/** A plain server, whose routes are named only as its requests end. */
let plain
let prometheus

const send = ({ url }, path, times) =>
  Promise.all(Array.from({ length: times }, async () => (await fetch(url + path)).text()))

async function startPlain() {
  const server = createServer(({ url }, response) => {
    if (url === '/fail') response.writeHead(500).end()
    else setTimeout(() => response.end(), url.startsWith('/slow') ? 1200 : 0)
  })
  await timeServer(server, { lines: 'none', route: request => request.url.split('?')[0] })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() }
}

beforeAll(async () => {
  shop = await startExample()
  plain = await startPlain()
  // Old totals, from before Prometheus knew of the targets.
  await Promise.all([shop, plain].map(service => send(service, '/student/1', 50)))
  const jobs = Object.entries({ shop, plain }).map(([job_name, { url }]) => ({
    job_name,
    static_configs: [{ targets: [new URL(url).host] }],
  }))
  prometheus = await startPrometheus({ targets: [shop.url, plain.url], config: { scrape_configs: jobs } })
})
afterAll(() => Promise.all([prometheus, shop, plain].map(each => each?.stop('SIGKILL'))))

const byRoute = async expr =>
  Object.fromEntries((await prometheus.query(expr)).map(({ labels, value }) => [labels.http_route ?? '', value]))

const recorded = (name, job) => byRoute(`300 * job_route:splittime_${name}:rate5m{job="${job}"} > 0`)

/** rate() stretches what it saw towards the edges of its window, so it reads a little more. */
const about = count => expect.toSatisfy(value => value > 0.999 * count && value < 1.5 * count)

test('a newly found target has no burst', async () => {
  const known = 'count(count by (job) (job_route:splittime_requests:rate5m))'
  await vi.waitFor(async () => expect(await prometheus.value(known)).toBe(2), PATIENCE)
  expect(await prometheus.value('sum(job_route:splittime_requests:rate5m)')).toBe(0)
})

test('100 errors and 100 slow requests between two scrapes are counted', async () => {
  // With Prometheus stopped, each of the histogram's series has its whole burst in its first sample.
  await prometheus.stop()
  await Promise.all([shop, plain].flatMap(each => [send(each, '/fail', 100), send(each, '/slow?ms=1200', 100)]))
  await prometheus.resume()
  await vi.waitFor(async () => {
    expect(await recorded('requests', 'shop')).toEqual({ '/fail': about(100), '/slow': about(100) })
    expect(await recorded('errors', 'shop')).toEqual({ '/fail': about(100) })
    expect(await recorded('requests', 'plain')).toEqual({ '': about(200) })
    expect(await recorded('errors', 'plain')).toEqual({ '': about(100) })
  }, PATIENCE)
})

test.each(['shop', 'plain'])('they burn both budgets of %s, and its dashboard shows them', async job => {
  const burn = objective =>
    prometheus.value(`job_objective:splittime_budget:burnrate5m{job="${job}", objective="${objective}"}`)
  await vi.waitFor(async () => {
    expect(await burn('availability')).toBeCloseTo(500)
    // A slow machine can make the errors slow too.
    expect(await burn('latency')).toBeGreaterThan(49.9)
    // They fire after two minutes of this, as prometheus/tests/first-burst.yml shows.
    const alerts = (await prometheus.api('alerts')).alerts.filter(alert => alert.labels.job === job)
    expect(alerts.map(alert => alert.labels.alertname)).toEqual(
      expect.arrayContaining(['SplittimeAvailabilityFastBurn', 'SplittimeLatencyFastBurn']),
    )
  }, PATIENCE)
  const shown = name => prometheus.value(fill(queryNamed(name), WINDOW_MS, { job }))
  expect(await shown('Errors: A')).toBeCloseTo(0.5)
  expect(300 * (await shown('Rate: A'))).toEqual(about(200))
})

test('once a new route has been scraped, its requests count under its name', async () => {
  await send(plain, '/fail', 10)
  await vi.waitFor(
    async () => expect(await recorded('errors', 'plain')).toEqual({ '': about(100), '/fail': expect.any(Number) }),
    PATIENCE,
  )
})
