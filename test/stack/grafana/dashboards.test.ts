// Prometheus scrapes two replicas under known traffic, and answers the dashboards' own queries.
import { get } from 'node:http'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { fill as fillWindow, overview, queriesFor, queryNamed } from '../../grafana/committed.js'
import { startExample } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const COUNT = 'http_server_request_duration_seconds_count'
const ABORT = '/slow?ms=300'
/** For each replica. Of its 200, the 190th and 198th fastest lie well inside the two slow groups. */
const TRAFFIC = {
  '/student/1': 150,
  '/': 10,
  '/nowhere': 8,
  '/fail': 10,
  [ABORT]: 2,
  '/slow?ms=510': 15,
  '/slow?ms=1100': 5,
}

const replicas = []
let prometheus
/** When the measured traffic began and ended, in seconds. */
let began
let ended

const recordsOf = replica =>
  replica.output.stdout
    .split('\n')
    .slice(0, -1)
    .map(line => JSON.parse(line))
    .filter(line => 'completedMs' in line)

/** Leaves once the server has the request, which it shows by asking for the body. */
const abort = url =>
  new Promise(resolve => {
    const request = get(url, { headers: { expect: '100-continue' } })
    request.on('continue', () => request.destroy()).on('error', resolve)
  })

/** Slow requests go together, and the rest in turn so that none waits for another. */
async function send(replica, traffic) {
  const expected = recordsOf(replica).length + Object.values(traffic).reduce((a, b) => a + b)
  const pending = []
  for (const [path, times] of Object.entries(traffic)) {
    for (let sent = 0; sent < times; sent++) {
      const url = replica.url + path
      const done = path === ABORT ? abort(url) : fetch(url).then(response => response.text())
      if (path.startsWith('/slow')) pending.push(done)
      else await done
    }
  }
  await Promise.all(pending)
  await vi.waitFor(() => expect(recordsOf(replica)).toHaveLength(expected), { timeout: 10_000 })
}

beforeAll(async () => {
  replicas.push(await startExample(), await startExample())
  prometheus = await startPrometheus({ targets: replicas.map(replica => replica.url), job: 'shop' })
  // The histogram's series must exist before the measured traffic, as rate() misses their first samples.
  const oneOfEach = Object.fromEntries(Object.keys(TRAFFIC).map(path => [path, 1]))
  await Promise.all(replicas.map(replica => send(replica, oneOfEach)))
  await prometheus.scraped()
  began = Date.now() / 1000
  await prometheus.scraped()
  await Promise.all(replicas.map(replica => send(replica, TRAFFIC)))
  await prometheus.scraped()
  ended = Date.now() / 1000
})
afterAll(() => Promise.all([prometheus, ...replicas].map(each => each?.stop())))

const fill = (expr, chosen) => fillWindow(expr, Math.round((ended - began) * 1000), chosen)

const queries = queriesFor('prometheus')

/** A panel's values at the end of the traffic, by one of their labels. */
async function shown(name, label, chosen) {
  const { result } = await prometheus.api('query', { query: fill(queryNamed(name), chosen), time: ended })
  return Object.fromEntries(result.map(({ metric, value }) => [metric[label] ?? '', Number(value[1])]))
}
const figure = async (name, chosen) => (await shown(name, '', chosen))['']

// cause-panels.test.ts has the traffic for the rest.
test.each(queries.filter(query => !query.needsExplain && !query.needsNative))(
  '$name returns numbers',
  async ({ expr, instant }) => {
    const query = fill(expr)
    const { result } = instant
      ? await prometheus.api('query', { query, time: ended })
      : await prometheus.api('query_range', { query, start: ended - 1, end: ended, step: 0.5 })
    const values = result.flatMap(series => series.values ?? [series.value]).map(([, value]) => Number(value))
    expect(values).not.toEqual([])
    expect(values.filter(value => !Number.isFinite(value))).toEqual([])
  },
)

test('each variable lists what there is to choose', async () => {
  const options = {}
  for (const { name, query } of overview.templating.list.filter(variable => variable.type === 'query')) {
    const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(fill(query))
    options[name] = await prometheus.api(`label/${label}/values`, { 'match[]': selector })
    options[name].sort()
  }
  expect(options).toEqual({
    job: ['shop'],
    instance: replicas.map(replica => new URL(replica.url).host).sort(),
    route: ['/', '/fail', '/slow', '/student/:id'],
  })
})

test('Prometheus sums the replicas to exactly what was sent', async () => {
  expect((await prometheus.query(`sum by (instance) (${COUNT})`)).map(series => series.value)).toEqual([207, 207])
  expect(await prometheus.value(`sum(${COUNT})`)).toBe(414)
  expect(await prometheus.value('sum(splittime_requests_total)')).toBe(414)
  expect(await prometheus.value(`sum(${COUNT}{error_type="500"})`)).toBe(22)
  expect(await prometheus.value(`sum(${COUNT}{error_type="aborted"})`)).toBe(6)
  expect(await figure('Instances up: A')).toBe(2)
  expect(await figure('In flight: A')).toBe(0)
})

test('the rate covers both replicas, or the chosen one', async () => {
  // rate() stretches what it saw to the edges of its window: by up to two scrapes, of six or more.
  const expectAbout = (rate, sent) => {
    expect(rate * (ended - began)).toBeGreaterThan(sent * 0.99)
    expect(rate * (ended - began)).toBeLessThan(sent * 1.5)
  }
  expectAbout(await figure('Rate: A'), 400)
  expectAbout(await figure('Rate: A', { instance: new URL(replicas[0].url).host }), 200)
})

test('the shares of errors and aborts are those sent, and 0 on a route that never had one', async () => {
  // Not exactly: rate() stretches a small series less than a large one.
  expect(Math.abs((await figure('Errors: A')) / 0.05 - 1)).toBeLessThan(0.25)
  expect(Math.abs((await figure('Aborts: A')) / 0.01 - 1)).toBeLessThan(0.25)
  expect(await figure('Errors: A', { route: '/student/:id' })).toBe(0)
  expect(await figure('Aborts: A', { route: '/student/:id' })).toBe(0)
})

test.each([
  ['A', 0.5, 0.0005],
  ['B', 0.95, 0.75],
  ['C', 0.99, 2.5],
])('percentile %s (%d) is in the bucket of the logged one, %d s or above', async (refId, quantile, least) => {
  const seconds = replicas
    .flatMap(replica => recordsOf(replica).slice(-200))
    .map(record => record.completedMs / 1000)
    .sort((a, b) => a - b)
  const bounds = Object.keys(await shown('Latency heatmap: A', 'le')).map(Number)
  const bucketOf = value => Math.min(...bounds.filter(bound => bound >= value))
  const bucket = bucketOf(await figure(`Percentiles: ${refId}`))
  // At a bucket's very edge, either neighbour is right.
  const rank = quantile * seconds.length
  expect([bucketOf(seconds[rank - 1]), bucketOf(seconds[rank])]).toContain(bucket)
  expect(bucket).toBeGreaterThanOrEqual(least)
})

test('the table of routes has a row for unmatched requests, and puts /slow first', async () => {
  const shares = await shown('Routes by total time: B', 'http_route')
  expect(Object.keys(shares).sort()).toEqual(['', '/', '/fail', '/slow', '/student/:id'])
  expect(shares['/slow']).toBeGreaterThan(0.8)
  expect(Object.values(shares).reduce((a, b) => a + b)).toBeCloseTo(1)
  expect(await shown('Routes by total time: G', 'http_route')).toMatchObject({ '/fail': 1, '/slow': 0 })
})

test.each(['Latency heatmap: A', 'Percentiles: A'])("each exemplar of %s is in its replica's log", async name => {
  expect(queries.find(query => query.name === name).exemplar).toBe(true)
  const found = await prometheus.api('query_exemplars', { query: fill(queryNamed(name)), start: began, end: ended })
  const records = found.flatMap(({ seriesLabels, exemplars }) => {
    const log = recordsOf(replicas.find(replica => new URL(replica.url).host === seriesLabels.instance))
    return exemplars.map(({ labels, value }) => {
      const record = log.find(line => line.reqId === labels.request_id)
      expect(record?.completedMs).toBeCloseTo(value * 1000, 3)
      return record
    })
  })
  const slowest = records.reduce((a, b) => (b.completedMs > a.completedMs ? b : a))
  expect(slowest.path).toBe('/slow')
  expect(slowest.splits.db).toBeGreaterThan(1000)
})
