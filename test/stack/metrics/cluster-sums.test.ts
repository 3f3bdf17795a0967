import { expect, onTestFinished, test } from 'vitest'
import { decode, nativeBuckets, PROTOBUF } from '../../metrics/protobuf.js'
import { REQUESTS, total } from '../../support/app.js'
import { start } from '../../support/processes.js'
import { connect } from '../../support/wire.js'

test('one scrape gives the requests of all workers, past ones too', async () => {
  const primary = start(process.execPath, ['test/fixtures/services/cluster.js'])
  onTestFinished(() => primary.stop())
  const worker = async nth =>
    (await primary.until(new RegExp(`worker ${nth} pid (\\d+) port (\\d+)`))).slice(1).map(Number)
  const [[first, port], [second]] = [await worker(1), await worker(2)]
  const get = async (path, headers) => (await connect('HTTP/1.1', port).request(path, { headers }).over).body
  const send = async () => {
    const pids = new Set()
    for (let at = 0; at < 20; at++) pids.add(await get('/'))
    return pids.size
  }
  const counts = async () => [total(await get('/metrics'), REQUESTS), total(await get('/metrics'), REQUESTS)]

  expect([await send(), await counts()]).toEqual([2, [20, 20]])

  // What a worker counted since the last scrape is handed over when it closes.
  await send()
  process.kill(first, 'SIGTERM')
  await worker(3)
  expect(await counts()).toEqual([40, 40])

  process.kill(second, 'SIGKILL')
  await worker(4)
  expect([await counts(), await send(), await counts()]).toEqual([[40, 40], 2, [60, 60]])

  const open = await get('/metrics', { accept: 'application/openmetrics-text' })
  expect(open).toContain('# {request_id=')
  expect([total(open, 'http_server_active_requests'), total(open, 'process_resident_memory_bytes') > 0]).toEqual([
    0,
    true,
  ])
  expect([total(open, 'shelves'), open.includes('\nlimit +Inf\n')]).toEqual([4000, true])

  const binary = await (await fetch(`http://127.0.0.1:${port}/metrics`, { headers: PROTOBUF })).arrayBuffer()
  const [{ histogram }] = decode(Buffer.from(binary)).find(({ name }) => `${name}_count` === REQUESTS).metrics
  expect([histogram.count, [...nativeBuckets(histogram).values()].reduce((a, b) => a + b)]).toEqual([60, 60])
})
