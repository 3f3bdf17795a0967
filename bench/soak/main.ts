// Is the heap flat? Sends ordinary, slow, failing and abandoned requests to a server in another process for ten
// minutes, and reads that process's memory ten times, each after a full collection. Run it with: npm run soak [--
// --duration 1m]
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { openSync } from 'node:fs'
import { connect } from 'node:net'
import { devNull } from 'node:os'
import { fileURLToPath } from 'node:url'
import { parseDuration, parseFlags } from '../../src/tools/terminal/flags.js'
import type { SoakReading } from './server.js'

const READINGS = 10
const CONNECTIONS = 10
const BATCH = 100
const SLOW = 5
const ABANDONED = 5
const ALLOWED_GROWTH_MB = 2

const { duration = '10m' } = parseFlags(process.argv.slice(2), { duration: { type: 'string' } }).values
const intervalMs = parseDuration('--duration', duration) / READINGS

const server = fork(fileURLToPath(new URL('server.ts', import.meta.url)), {
  execArgv: ['--expose-gc', '--import', 'tsx'],
  stdio: ['ignore', openSync(devNull, 'w'), 'inherit', 'ipc'],
})
server.on('exit', () => {
  console.error('The server ended before the soak did.')
  process.exit(1)
})
const [port] = (await once(server, 'message')) as [number]

let serial = 0
let batches = 0

/** IDs never repeat, so that anything kept for each path or call would grow. */
function pathAt(position: number): string {
  const id = serial++
  if (position >= BATCH - ABANDONED) return '/hang'
  // Pipelined responses leave in order, so the slow requests come last, where they delay no others.
  if (position >= BATCH - ABANDONED - SLOW) return `/slow/${id % 501 === 0 ? 'cpu' : 'wait'}/${id}`
  if (position % 20 === 0) return '/fail'
  if (position % 20 === 1) return `/calls/${id.toString(36)}`
  return position % 10 === 5 ? `/unknown/${id}` : `/student/${id}`
}

/** Pipelines one batch on a new connection, and closes it when only the requests to /hang are left. */
async function sendBatch(): Promise<void> {
  const paths = Array.from({ length: BATCH }, (_, position) => pathAt(position))
  batches++
  const socket = connect(port, '127.0.0.1').setEncoding('latin1')
  socket.write(paths.map(path => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`).join(''))
  let received = ''
  for await (const text of socket) {
    received += text
    if (received.split('HTTP/1.1 ').length > BATCH - ABANDONED) break
  }
}

async function sendFor(ms: number, connections: number): Promise<void> {
  const end = performance.now() + ms
  const client = async (): Promise<void> => {
    do await sendBatch()
    while (performance.now() < end)
  }
  await Promise.all(Array.from({ length: connections }, client))
}

const printRow = (cells: unknown[]): void => console.log(cells.map(cell => String(cell).padStart(11)).join(''))

const readings: SoakReading[] = []
printRow(['requests', 'slow', 'aborted', 'in flight', 'heap MB', 'RSS MB'])
while (readings.length < READINGS) {
  // The profiler does different work under heavy and light load, so each interval has both.
  await sendFor(intervalMs / 2, CONNECTIONS)
  await sendFor(intervalMs / 2, 1)
  server.send('read')
  const [reading] = (await once(server, 'message')) as [SoakReading]
  readings.push(reading)
  const { counted, slow, aborted, active, heapMb, rssMb } = reading
  printRow([counted, slow, aborted, active, heapMb.toFixed(2), rssMb.toFixed(0)])
}
server.removeAllListeners('exit').kill()

const [first, last] = [readings[0], readings.at(-1)] as [SoakReading, SoakReading]
const growth = last.heapMb - first.heapMb
const exact = last.counted === batches * BATCH && last.aborted === batches * ABANDONED && last.active === 0
console.log(
  `The heap changed by ${growth.toFixed(2)} MB (${ALLOWED_GROWTH_MB} allowed) and the RSS by ${(last.rssMb - first.rssMb).toFixed(0)} MB. The counts are ${exact ? 'exact' : 'WRONG'}.`,
)
if (last.slow === 0) console.log('No request was counted as slow, so this run says nothing about slow requests.')
process.exitCode = growth <= ALLOWED_GROWTH_MB && exact && last.slow > 0 ? 0 : 1
