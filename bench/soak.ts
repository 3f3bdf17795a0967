// Is the heap flat? Sends 1,000,000 requests, some of them abandoned, to a server in a process of its own, and reads
// that process's heap after a full collection at every 100,000. Run it with: npm run soak
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { openSync } from 'node:fs'
import { connect } from 'node:net'
import { devNull } from 'node:os'
import { fileURLToPath } from 'node:url'
import type { Reading } from './soak-server.js'

const STEP = 100_000
const STEPS = 10
const CONNECTIONS = 10
const BATCH = 100
const ALLOWED_GROWTH_MB = 2

const server = fork(fileURLToPath(new URL('soak-server.ts', import.meta.url)), {
  execArgv: ['--expose-gc', '--import', 'tsx'],
  stdio: ['ignore', openSync(devNull, 'w'), 'inherit', 'ipc'],
})
const [port] = (await once(server, 'message')) as [number]

let serial = 0
/** One connection: 95 pipelined requests that are answered, then 5 that the client gives up on. */
async function visit(): Promise<void> {
  const paths = Array.from({ length: BATCH }, (_, at) => {
    if (at >= BATCH - 5) return '/hang'
    if (at % 20 === 1) return `/calls/${(serial++).toString(36)}`
    return at % 20 === 0 ? '/fail' : at % 10 === 5 ? `/unknown/${serial++}` : `/student/${serial++}`
  })
  const socket = connect(port, '127.0.0.1').setEncoding('latin1')
  socket.write(paths.map(path => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`).join(''))
  let received = ''
  for await (const text of socket) {
    received += text
    if (received.split('HTTP/1.1 ').length > BATCH - 5) break
  }
}

const readings: Reading[] = []
console.log('requests   aborted  in flight  heap MB')
for (let step = 1; step <= STEPS; step++) {
  const client = async (): Promise<void> => {
    for (let left = STEP / BATCH / CONNECTIONS; left > 0; left--) await visit()
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client))
  server.send('read')
  const [reading] = (await once(server, 'message')) as [Reading]
  readings.push(reading)
  const { counted, aborted, active, heapMb } = reading
  console.log(
    [counted, aborted, active, heapMb.toFixed(2)]
      .map((cell, at) => String(cell).padStart([8, 10, 11, 9][at] ?? 0))
      .join(''),
  )
}
server.kill()

const [first, last] = [readings[0], readings.at(-1)] as [Reading, Reading]
const growth = last.heapMb - first.heapMb
const exact = last.counted === STEP * STEPS && last.aborted === (STEP * STEPS * 5) / BATCH && last.active === 0
console.log(`The heap changed by ${growth.toFixed(2)} MB; the counts are ${exact ? 'exact' : 'WRONG'}.`)
process.exitCode = growth <= ALLOWED_GROWTH_MB && exact ? 0 : 1
