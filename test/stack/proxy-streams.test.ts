// Many streams, and a large one.
import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startProxy, startUpstream } from '../tools/proxy/rig.js'

let upstream
let proxy
beforeAll(async () => {
  upstream = await startUpstream()
  proxy = await startProxy(upstream.url)
})
afterAll(async () => {
  const { code, stderr } = await proxy.stop()
  await upstream.stop()
  expect(code).toBe(0)
  expect(stderr).not.toMatch(/warning/i)
})

test('hundreds may be open at once', async () => {
  const arrivals = Array.from({ length: 200 }, () => upstream.next())
  const answers = arrivals.map(() => proxy.send('/events'))
  for (const { response } of await Promise.all(arrivals)) response.end('done')
  expect(new Set((await Promise.all(answers)).map(answer => answer.text))).toEqual(new Set(['done']))
})

test('half a gigabyte goes up and comes back at once, intact, in far less memory', async () => {
  const resident = async () => Number(/^process_resident_memory_bytes (\d+)/m.exec(await proxy.metrics())[1])
  const before = await resident()
  upstream.next().then(({ request, response }) => request.pipe(response))
  const { request, head } = proxy.open('/mirror', { method: 'POST' })
  const [up, down] = [createHash('sha1'), createHash('sha1')]
  const received = head.then(async response => {
    for await (const chunk of response) down.update(chunk)
  })
  const block = randomBytes(1 << 20)
  let most = 0
  for (let count = 1; count <= 512; count++) {
    up.update(block)
    if (!request.write(block)) await once(request, 'drain')
    if (count % 128 === 0) most = Math.max(most, await resident())
  }
  request.end()
  await received
  expect(down.digest('hex')).toBe(up.digest('hex'))
  expect(most - before).toBeLessThan(150 << 20)
})
