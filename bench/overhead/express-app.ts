// A small Express app that knows nothing of splittime or OpenTelemetry. It reports its resource usage over IPC.
import type { AddressInfo } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import express from 'express'

/**
 * `release` answers the requests to /held, and `collect` forces a garbage collection. Each is answered with `Usage`.
 */
export type AppCommand = 'read' | 'release' | 'collect'

export interface Usage {
  port: number
  /** User and system time of all threads since the process started. */
  cpuMs: number
  uptimeMs: number
  rssMb: number
  peakRssMb: number
  heapMb: number
  /** How many requests to /held are waiting. */
  held: number
  connections: number
}

/** Longer than the default `SPLITTIME_SLOW`. */
const SLOW_MS = 1200

const held: (() => void)[] = []
const app = express()
app.get('/student/:id', async (request, response) => {
  if (request.params.id === 'slow') await delay(SLOW_MS)
  response.json({ id: request.params.id, name: 'Ada Lovelace', year: 2 })
})
app.get('/held/:id', async (request, response) => {
  await new Promise<void>(resolve => held.push(resolve))
  response.json({ id: request.params.id })
})
const server = app.listen(0, '127.0.0.1', 8192, sendUsage)

let connections = 0
server.on('connection', socket => {
  connections++
  socket.on('close', () => connections--)
})

function sendUsage(): void {
  const { user, system } = process.cpuUsage()
  const { rss, heapUsed, arrayBuffers } = process.memoryUsage()
  process.send?.({
    port: (server.address() as AddressInfo).port,
    cpuMs: (user + system) / 1000,
    uptimeMs: performance.now(),
    rssMb: rss / 2 ** 20,
    peakRssMb: process.resourceUsage().maxRSS / 2 ** 10,
    heapMb: (heapUsed + arrayBuffers) / 2 ** 20,
    held: held.length,
    connections,
  } satisfies Usage)
}

process.on('message', (command: AppCommand) => {
  if (command === 'release') for (const resolve of held.splice(0)) resolve()
  if (command === 'collect') globalThis.gc?.()
  sendUsage()
})
process.on('disconnect', () => process.exit())
