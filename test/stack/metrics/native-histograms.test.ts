import { once } from 'node:events'
import { createServer } from 'node:http'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { start } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const DURATION = 'http_server_request_duration_seconds'
const times = (count, each) => Array.from({ length: count }, (_, at) => each((at + 0.5) / count))
/** For each route, how many milliseconds each of its requests waits. */
const WAITS = {
  '/quick': times(1000, () => 0),
  '/tail': times(1000, share => Math.round(5 / (1 - share) ** 0.75)),
  '/steady': times(100, () => 1200),
}

/** An exemplar of more than 128 characters, which splittime itself never sends. */
const overLong = createServer((_request, response) => {
  response.setHeader('content-type', 'application/openmetrics-text; version=1.0.0')
  response.end(`# TYPE long counter\nlong_total 5 # {id="${'x'.repeat(200)}"} 1\n# EOF\n`)
})

let service
let native
let classic
let records

beforeAll(async () => {
  service = start(process.execPath, ['test/fixtures/stack/native.js'])
  const [, port] = await service.until(/worker 2 is on port (\d+)/)
  const url = `http://127.0.0.1:${port}`
  await once(overLong.listen(0, '127.0.0.1'), 'listening')
  await Promise.all([
    startPrometheus({ targets: [url], interval: '1s', features: ['native-histograms'] }).then(
      started => (native = started),
    ),
    startPrometheus({ targets: [url, `127.0.0.1:${overLong.address().port}`], interval: '1s' }).then(
      started => (classic = started),
    ),
  ])
  for (const [route, waits] of Object.entries(WAITS)) {
    const left = [...waits]
    const client = async () => {
      while (left.length > 0) await (await fetch(`${url}${route}?ms=${left.pop()}`)).text()
    }
    await Promise.all(times(50, client))
  }
  records = await vi.waitFor(() => {
    const lines = service.output.stdout.trim().split('\n')
    expect(lines).toHaveLength(Object.values(WAITS).flat().length)
    return lines.map(line => JSON.parse(line))
  }, 30_000)
  await Promise.all([native.scraped(), classic.scraped()])
})

afterAll(() => Promise.all([native?.stop(), classic?.stop(), service?.stop(), overLong.close()]))

test("a cluster's percentiles are within 3% of the log's", async () => {
  expect(new Set(records.map(record => record.pid)).size).toBe(2)
  const rows = []
  for (const route of Object.keys(WAITS)) {
    const ms = records.flatMap(record => (record.route === route ? record.completedMs : [])).sort((a, b) => a - b)
    const of = `{http_route="${route}"}`
    expect(await native.value(`histogram_count(${DURATION}${of})`)).toBe(ms.length)
    expect(await native.value(`histogram_sum(${DURATION}${of})`)).toBeCloseTo(ms.reduce((a, b) => a + b) / 1000, 6)
    for (const percentile of [50, 90, 99]) {
      const exactMs = ms[Math.ceil((percentile * ms.length) / 100) - 1]
      const errorOf = async (prometheus, name) => {
        const seconds = await prometheus.value(`histogram_quantile(${percentile / 100}, ${name}${of})`)
        return Number((((seconds * 1000) / exactMs - 1) * 100).toFixed(1))
      }
      const errors = {
        'classic %': await errorOf(classic, `${DURATION}_bucket`),
        'native %': await errorOf(native, DURATION),
      }
      rows.push({ route, percentile, exactMs, ...errors })
    }
  }
  console.table(rows)
  expect(rows.filter(row => !(Math.abs(row['native %']) < 3))).toEqual([])
})

test("the app's own metrics arrive through protobuf as they do through text", async () => {
  const own = async prometheus => {
    const series = await prometheus.query('{__name__=~"logins.*|wait_seconds.*|size_bytes.*"}')
    return series.map(({ labels, value }) => `${labels.__name__} ${labels.le ?? labels.quantile ?? ''} ${value}`).sort()
  }
  expect(await own(native)).toEqual(await own(classic))
  expect(await own(native)).toEqual(
    expect.arrayContaining(['logins_total  6', 'wait_seconds_bucket 2.5 2', 'size_bytes 0.5 7']),
  )
})

test('a native histogram has exemplars that lead to the log, and replaces the classic series', async () => {
  const [{ exemplars }] = await native.api('query_exemplars', { query: `${DURATION}{http_route="/steady"}` })
  const record = records.find(({ reqId }) => reqId === exemplars[0].labels.request_id)
  expect(Number(exemplars[0].value)).toBe(record.completedMs / 1000)
  expect(await native.query(`{__name__=~"${DURATION}_(bucket|sum|count)"}`)).toEqual([])
})

test('Prometheus drops an over-long exemplar, and keeps its sample', async () => {
  expect([await classic.value('long_total'), await classic.api('query_exemplars', { query: 'long_total' })]).toEqual([
    5,
    [],
  ])
})
