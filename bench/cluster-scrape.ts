// How long a scrape of a cluster holds up the event loops of its processes.
// Its argument is the number of routes, each of which has two label sets in each of two workers.
import cluster, { type Worker } from 'node:cluster'
import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout } from 'node:timers/promises'
import Fastify from 'fastify'
import { aggregateClusterMetrics, splittime } from '../src/index.js'

const ROUTES = Number(process.argv[2] ?? 500)
const SCRAPES = 7
const ASKED = { accept: 'application/openmetrics-text', 'accept-encoding': 'gzip' }

const delay = monitorEventLoopDelay({ resolution: 1 })
delay.enable()

/** The longest event loop delay since the last call. */
function longestStallMs(): number {
  const ms = delay.max / 1e6
  delay.reset()
  return ms
}

function longestStallOf(worker: Worker): Promise<number> {
  return new Promise(resolve => {
    worker.send('stall')
    worker.on('message', function listen(message) {
      if (typeof message !== 'number') return
      worker.off('message', listen)
      resolve(message)
    })
  })
}

async function measure(): Promise<void> {
  aggregateClusterMetrics()
  const workers = [cluster.fork(), cluster.fork()]
  const [[{ port }]] = (await Promise.all(workers.map(worker => once(worker, 'listening')))) as [[{ port: number }]]
  const results = {
    scrape: [] as number[],
    "workers' longest stall": [] as number[],
    "primary's longest stall": [] as number[],
  }
  for (let round = 0; round < SCRAPES; round++) {
    await Promise.all(workers.map(longestStallOf))
    longestStallMs()
    await setTimeout(20)
    const start = performance.now()
    const request = get({ host: '127.0.0.1', port, path: '/metrics', headers: ASKED })
    const [response] = (await once(request, 'response')) as [IncomingMessage]
    await once(response.resume(), 'end')
    if (response.statusCode !== 200) throw new Error(`The scrape was answered with ${response.statusCode}`)
    results.scrape.push(performance.now() - start)
    results["workers' longest stall"].push(Math.max(...(await Promise.all(workers.map(longestStallOf)))))
    results["primary's longest stall"].push(longestStallMs())
  }
  for (const [name, times] of Object.entries(results)) {
    const sorted = times.map(Math.round).sort((a, b) => a - b)
    console.log(`${name}: ${sorted[SCRAPES >> 1]} ms (${sorted[0]} to ${sorted.at(-1)})`)
  }
  for (const worker of workers) worker.kill()
}

async function serve(): Promise<void> {
  const app = Fastify()
  await app.register(splittime, { timing: { lines: 'none', maxSeries: 2 * ROUTES } })
  for (let at = 0; at < ROUTES; at++) app.get(`/${at}`, () => '')
  for (let at = 0; at < ROUTES; at++) await app.inject(`/${at}`)
  process.on('message', message => message === 'stall' && process.send?.(longestStallMs()))
  await app.listen({ host: '127.0.0.1', port: 0 })
}

await (cluster.isPrimary ? measure() : serve())
