// One service and one Prometheus, through a burst, a missed scrape and a restart of each. The tests go in order.
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { fill, queryNamed } from '../../grafana/committed.js'
import { startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const WINDOW_MS = 300_000
const PATIENCE = { timeout: 30_000, interval: 100 }

let service
let prometheus

const send = (path, times) =>
  Promise.all(Array.from({ length: times }, async () => (await fetch(service.url + path)).text()))

beforeAll(async () => {
  service = await startExample()
  // Old totals, from before Prometheus knew of the target.
  await send('/student/1', 50)
  await send('/nowhere', 300)
  prometheus = await startPrometheus({ targets: [service.url], job: 'shop' })
})
afterAll(() => Promise.all([prometheus, service].map(each => each?.stop('SIGKILL'))))

/** Each route's requests, by the recording rule, the table of routes and the last point of the graph of rates. */
async function expectRequests(expected, graphed = expected) {
  await prometheus.scraped()
  const now = Date.now() / 1000
  const evaluated = 'min(timestamp(job_route:splittime_requests:rate5m))'
  await vi.waitFor(async () => expect(await prometheus.value(evaluated)).toBeGreaterThan(now), PATIENCE)
  const byRoute = async expr =>
    Object.fromEntries((await prometheus.query(expr)).map(({ labels, value }) => [labels.http_route, value]))
  expect(await byRoute('round(300 * job_route:splittime_requests:rate5m) > 0')).toEqual(expected)
  expect(await byRoute(fill(queryNamed('Routes by total time: C'), WINDOW_MS))).toEqual(expected)
  const all = Object.values(graphed).reduce((a, b) => a + b, 0)
  expect(300 * (await prometheus.value(fill(queryNamed('Rate: A'), WINDOW_MS)))).toBeCloseTo(all)
}

test('a newly found target has no burst', () => expectRequests({}))

test('100 errors and 100 slow requests between two scrapes are counted, and burn both budgets', async () => {
  // The target must be known for one step of the rules' subquery.
  await vi.waitFor(() => prometheus.value('count_over_time(splittime_log_dropped_total[5m:15s])'), PATIENCE)
  // With Prometheus stopped, each series has its whole burst in its first sample.
  await prometheus.stop()
  await Promise.all([send('/fail', 100), send('/slow?ms=1200', 100)])
  await prometheus.resume()
  await expectRequests({ '/fail': 100, '/slow': 100 })

  expect(await prometheus.value('300 * sum(job_route:splittime_errors:rate5m)')).toBeCloseTo(100)
  expect(await prometheus.value(fill(queryNamed('Errors: A'), WINDOW_MS))).toBe(0.5)
  expect(await prometheus.value(fill(queryNamed('p99: A'), WINDOW_MS))).toBeGreaterThan(1.2)
  await vi.waitFor(async () => {
    const p99 = 'job_route:splittime_request_duration_seconds:p99_5m{http_route="/slow"}'
    expect(await prometheus.value(p99)).toBeGreaterThan(1.2)
    // They fire after two minutes of this, as prometheus/tests/first-burst.yml shows.
    expect((await prometheus.api('alerts')).alerts.map(alert => alert.labels.alertname)).toEqual(
      expect.arrayContaining(['SplittimeAvailabilityFastBurn', 'SplittimeLatencyFastBurn']),
    )
  }, PATIENCE)
})

test('missed scrapes add nothing', async () => {
  service.child.kill('SIGSTOP')
  await vi.waitFor(async () => expect(await prometheus.value('up')).toBe(0), PATIENCE)
  service.child.kill('SIGCONT')
  await expectRequests({ '/fail': 100, '/slow': 100 })
})

test("a restarted service's first requests count, and its old totals do not", async () => {
  await service.stop()
  await prometheus.stop()
  service = await startExample({ PORT: new URL(service.url).port })
  // As many as the old process had, so that increase() sees neither a step nor a reset.
  await send('/student/1', 50)
  await prometheus.resume()
  // A graph has the old process's burst at its earlier points.
  const sinceRestart = { '/student/:id': 50 }
  await vi.waitFor(() => expectRequests({ '/fail': 100, '/slow': 100, ...sinceRestart }, sinceRestart), PATIENCE)
})
