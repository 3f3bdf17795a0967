// The server of the soak run, with every feature turned on that stores something for each request.
import { once } from 'node:events'
import { createServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import Fastify from 'fastify'
import { Registry } from 'prom-client'
import { RequestValue, splittime, ValueInterceptor } from 'splittime'

export interface SoakReading {
  counted: number
  slow: number
  aborted: number
  active: number
  heapMb: number
  rssMb: number
}

const SLOW_MS = 50

const registry = new Registry()
const app = Fastify()
await app.register(splittime, {
  timing: { registry, explain: true, slowMs: SLOW_MS, labels: { tenant: request => request.id } },
  interceptors(chain) {
    chain.addInterceptor(new ValueInterceptor(new RequestValue(''), request => request.url))
    chain.addInterceptor({ name: 'Async', preHandle: async () => true, afterCompletion: async () => {} })
  },
})
app.get('/student/:id', request => request.split('db', async () => request.params))
const upstream = createServer((_request, response) => response.end())
await once(upstream.listen(0, '127.0.0.1'), 'listening')
const { port } = upstream.address() as AddressInfo
app.get(
  '/calls/*',
  ({ url: path }) =>
    new Promise(resolve =>
      get({ host: '127.0.0.1', port, path }, response => response.resume().on('end', () => resolve('ok'))),
    ),
)
app.get('/slow/wait/:id', async () => {
  await setTimeout(SLOW_MS * 1.5)
  return 'ok'
})
app.get('/slow/cpu/:id', () => {
  const end = performance.now() + SLOW_MS * 2
  while (performance.now() < end);
  return 'ok'
})
app.get('/fail', () => Promise.reject(new Error('failed')))
app.get('/hang', () => new Promise(() => {}))

async function sum(name: string, label = ''): Promise<number> {
  const lines = (await registry.metrics()).split('\n').filter(line => line.startsWith(name) && line.includes(label))
  return lines.reduce((total, line) => total + Number(line.split(' ').at(-1)), 0)
}

process.on('disconnect', () => process.exit())
process.on('message', async () => {
  await setTimeout(200) // For the last connections to close, and the log to be written.
  globalThis.gc?.()
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage()
  process.send?.({
    heapMb: (heapUsed + arrayBuffers) / 2 ** 20,
    rssMb: rss / 2 ** 20,
    slow: await sum('splittime_slow_requests_total'),
    counted: await sum('http_server_request_duration_seconds_count'),
    aborted: await sum('http_server_request_duration_seconds_count', 'aborted'),
    active: await sum('http_server_active_requests'),
  } satisfies SoakReading)
})
process.send?.(Number(new URL(await app.listen({ port: 0, host: '127.0.0.1' })).port))
