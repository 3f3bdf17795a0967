import { createServer } from 'node:http'
import Fastify from 'fastify'
import { splittime } from 'splittime'
import { expect, onTestFinished, test } from 'vitest'
import { exactly, file, listen, load, target } from '../../../load/support.js'

/** A metrics endpoint that gives one set of cumulative counts for each scrape. */
async function metrics(...scrapes) {
  const headers = []
  const server = createServer((request, response) => {
    const counts = scrapes[headers.push(request.headers) - 1]
    const lines = ['0.01', '0.1', '+Inf'].map(
      (le, index) =>
        `http_server_request_duration_seconds_bucket{le="${le}",http_request_method="GET",http_route="/{a}\\"b"} ${counts[index]} # {id="1"} 9`,
    )
    response.end(lines.join('\n'))
  })
  return { url: `http://127.0.0.1:${await listen(server)}/stats`, headers }
}

test("shows what splittime's histogram gained during the run beside the client's figures", async () => {
  const app = Fastify()
  onTestFinished(() => app.close())
  await app.register(splittime, { timing: { lines: 'none' } })
  app.get('/student/:id', () => 'ok')
  app.get('/slow', () => new Promise(resolve => setTimeout(resolve, 30, 'ok')))
  const url = await app.listen({ host: '127.0.0.1', port: 0 })
  const plan = file('plan.json', { url, warmup: 4, requests: [{ path: '/student/1', weight: 3 }, { path: '/slow' }] })
  const { stdout, result } = await load(['--plan', plan, ...exactly(12)])
  expect(result.server).toMatchObject({
    count: 12,
    routes: [
      { route: '/student/:id', count: 9 },
      { route: '/slow', count: 3 },
    ],
  })
  expect(result.server.p99Ms.low).toBeGreaterThanOrEqual(25)
  expect(stdout).toMatch(/^client +12 .*\nserver +12 /m)
})

test('interpolates within a bucket, gives its edges, and keeps the headers from another origin', async () => {
  const [{ url }, elsewhere] = [await target(), await metrics([5, 5, 5], [15, 95, 105])]
  const { stdout, result } = await load([
    '--url',
    url,
    '--metrics',
    elsewhere.url,
    '--header',
    'x-key: 1',
    ...exactly(1),
  ])
  expect(result.server).toMatchObject({
    count: 100,
    p50Ms: { value: 55, low: 10, high: 100 },
    routes: [{ route: '/{a}"b' }],
  })
  expect(result.server.p99Ms).toEqual({ value: 100, low: 100 })
  expect(stdout).toContain('it had other clients')
  expect(elsewhere.headers.map(headers => headers['x-key'])).toEqual([undefined, undefined])
})

test('leaves the figures out when the counters went down', async () => {
  const [{ url }, restarted] = [await target(), await metrics([5, 5, 5], [1, 1, 1])]
  const { code, result } = await load(['--url', url, '--metrics', restarted.url, ...exactly(1)])
  expect([code, result.server]).toEqual([0, undefined])
  expect(result.warnings.join()).toContain('it restarted')
})

test('metrics that were asked for and are not there fail before any load', async () => {
  const { url, seen } = await target()
  const { code, stderr } = await load(['--url', url, '--metrics', '/metrics'])
  expect([code, seen.length]).toEqual([1, 0])
  expect(stderr).toContain('/metrics: it answered 404')
})
