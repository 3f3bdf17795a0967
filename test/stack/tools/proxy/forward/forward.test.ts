// Many requests, many streams at once, and a large one.
import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { METHODS } from 'node:http'
import fc from 'fast-check'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startProxy, startUpstream } from '../../../../tools/proxy/rig.js'

let upstream
let proxy
beforeAll(async () => {
  upstream = await startUpstream()
  proxy = await startProxy(upstream.url, ['--route', '/student/{id}'])
})
afterAll(async () => {
  const { code, stderr } = await proxy.stop()
  await upstream.stop()
  expect(code).toBe(0)
  expect(stderr).not.toMatch(/warning/i)
})

test('hundreds of streams may be open at once', async () => {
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

test.each(['/student/1', '/elsewhere'])('a request keeps every method, and its body, at %s', async path => {
  const body = randomBytes(300)
  for (const method of METHODS.filter(name => name !== 'CONNECT' && name !== 'HEAD')) {
    for (const headers of [{ 'content-length': 300 }, { 'transfer-encoding': 'chunked' }]) {
      const arrived = (await proxy.send(path, { method, headers, body })).json()
      expect(arrived).toMatchObject({ method, body: body.toString('base64') })
      if ('content-length' in headers) expect(arrived.headers['content-length']).toBe('300')
    }
  }
  expect((await proxy.send(path, { method: 'HEAD' })).headers['x-method']).toBe('HEAD')
})

test('a request keeps any target', async () => {
  const piece = fc.constantFrom(...'/./%2e?&=;\\aZ#:@*', '..', '%2F', '%25', '%00', '%C3%A9', '%ff')
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 12 }), async pieces => {
      const target = `/${pieces.join('')}`
      expect((await proxy.send(target)).json().url).toBe(target)
    }),
    { seed: 8, numRuns: 200 },
  )
})
