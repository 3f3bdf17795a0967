import { get } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { start } from '../../support/processes.js'
import { startPrometheus } from '../../support/prometheus.js'

const COUNT = 'http_server_request_duration_seconds_count'

/** Each request has a connection of its own, so that the primary deals them out. Gives the workers that answered. */
async function send(url, requests) {
  const pids = new Set()
  for (let sent = 0; sent < requests; sent++) {
    const response = await new Promise((resolve, reject) => get(url, { agent: false }, resolve).on('error', reject))
    pids.add(Number(await text(response)))
  }
  return [...pids]
}

test('one scrape counts all workers, and killing them causes no reset and no spike', async () => {
  const primary = start(process.execPath, ['test/fixtures/stack/cluster.js'])
  onTestFinished(() => primary.stop())
  const [, port] = await primary.until(/worker 2 is on port (\d+)/)
  const url = `http://127.0.0.1:${port}/pid`
  const prometheus = await startPrometheus({ targets: [url], interval: '500ms' })
  onTestFinished(prometheus.stop)

  const originals = await send(url, 400)
  expect(originals).toHaveLength(2)
  await prometheus.scraped()
  expect(await prometheus.value(COUNT)).toBe(400)
  await prometheus.scraped()

  // Both in turn, so that one of them is the worker that holds Prometheus's connection.
  for (const [index, pid] of originals.entries()) {
    process.kill(pid, 'SIGKILL')
    await primary.until(new RegExp(`worker ${index + 3} is on port`))
    await prometheus.scraped()
    const workers = await send(url, 10)
    expect(workers).toHaveLength(2)
    expect(workers).not.toContain(pid)
    await prometheus.scraped()
  }

  expect(await prometheus.value(COUNT)).toBe(420)
  expect(await prometheus.value('splittime_requests_total{http_route="/pid"}')).toBe(420)
  expect(await prometheus.value('sum(resets(http_server_request_duration_seconds_bucket[5m]))')).toBe(0)
  expect(await prometheus.value(`resets(${COUNT}[5m])`)).toBe(0)
  expect(await prometheus.value('resets(process_cpu_seconds_total[5m])')).toBe(0)

  // The window opens on the scrape that first saw all 400. A reset would add the survivor's 200 again.
  const opened = await prometheus.value(`min_over_time((timestamp(${COUNT}) and ${COUNT} == 400)[1m:100ms])`)
  const increase = await prometheus.value(`increase(${COUNT}[${Math.floor(Date.now() - opened * 1000)}ms])`)
  expect(increase).toBeGreaterThanOrEqual(20)
  expect(increase).toBeLessThan(40)
})
