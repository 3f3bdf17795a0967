// What `npm run demo` runs: the example service, a few minutes of traffic to it, and the live page of its log.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import type { Readable } from 'node:stream'
import { setTimeout as delay } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'

const TICK_MS = 100
const MAX_IN_FLIGHT = 300
/** The slow routes and the errors come round this often. */
const CYCLE_SECONDS = 40
const SLOW_AT = new Map([
  [1, '/orders'],
  [3, '/slow'],
  [6, '/cart'],
  [9, '/retry'],
  [11, '/orders'],
  [13, '/checkout'],
  [16, '/slow'],
  [19, '/orders'],
  [26, '/retry'],
  [30, '/export'],
  [34, '/orders'],
])
const ERRORS = { from: 22, to: 27, share: 0.15 }

function readOptions(): { port: string; seconds: number } {
  try {
    const options = { port: { type: 'string', default: '4100' }, seconds: { type: 'string', default: '300' } } as const
    const { port, seconds } = parseArgs({ options }).values
    if (Number(seconds) >= 1 && Number(seconds) <= 3600) return { port, seconds: Number(seconds) }
    throw new Error(`--seconds takes a number from 1 to 3600, not "${seconds}"`)
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: npm run demo -- [--port 4100] [--seconds 300]`)
    process.exit(2)
  }
}

function quickPath(second: number): string {
  const isBurst = second >= ERRORS.from && second < ERRORS.to
  if (Math.random() < (isBurst ? ERRORS.share : 0.002)) return '/fail'
  const student = `/student/${Math.floor(Math.random() * 200)}`
  const lookUp = `/slow?ms=${Math.round(15 + Math.random() ** 4 * 200)}`
  const paths = [student, student, student, student, '/api/students', '/api/students', '/', '/app', lookUp]
  return paths[Math.floor(Math.random() * paths.length)] ?? '/'
}

/** About 50 requests a second, in a slow wave. */
async function sendTraffic(origin: string, signal: AbortSignal, seconds: number): Promise<void> {
  const inFlight = new Set<Promise<unknown>>()
  const send = (path: string): void => {
    if (inFlight.size >= MAX_IN_FLIGHT) return
    const request = fetch(origin + path, { redirect: 'manual' })
      .then(response => response.arrayBuffer())
      // The service's log is where a failure shows.
      .catch(() => {})
      .finally(() => inFlight.delete(request))
    inFlight.add(request)
  }
  for (let tick = 0; tick * TICK_MS < seconds * 1000 && !signal.aborted; tick++) {
    const second = ((tick * TICK_MS) / 1000) % CYCLE_SECONDS
    const slow = SLOW_AT.get(second)
    if (slow) send(slow)
    for (let left = 4 + 1.5 * Math.sin(tick / 70) + Math.random(); left > 0; left--) send(quickPath(second))
    await delay(TICK_MS)
  }
  await Promise.all(inFlight)
}

/** The first address that a child prints. Until then, and if it prints none, what it says is passed on. */
function addressFrom(output: Readable): Promise<string | undefined> {
  return new Promise(resolve => {
    const lines = createInterface({ input: output }).on('close', () => resolve(undefined))
    lines.on('line', function find(line) {
      const [address] = /http:\/\/\S+/.exec(line) ?? []
      if (address === undefined) return console.error(line)
      lines.off('line', find)
      resolve(address)
    })
  })
}

const { port, seconds } = readOptions()
const pathTo = (file: string): string => fileURLToPath(new URL(file, import.meta.url))
const service = spawn(process.execPath, ['--import', 'tsx', pathTo('server.ts')], {
  cwd: pathTo('..'),
  env: { ...process.env, HOST: '127.0.0.1', PORT: '0' },
  stdio: ['ignore', 'pipe', 'pipe'],
})
const view = spawn(process.execPath, [pathTo('../dist/src/tools/cli/main.js'), 'view', '--port', port], {
  stdio: [service.stdout, 'pipe', 'inherit'],
})
// The pipe is the page's now. This end of it would take lines away.
service.stdout.destroy()

// The end of either child, or a signal, ends all of it.
const stopping = new AbortController()
const children: ChildProcess[] = [service, view]
stopping.signal.addEventListener('abort', () => {
  for (const child of children) child.kill()
})
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort())
const ends = children.map(async child => {
  const [code] = await once(child, 'exit')
  if (code) process.exitCode = 1
  stopping.abort()
})

const [origin, page] = await Promise.all([addressFrom(service.stderr), addressFrom(view.stdout as Readable)])
if (origin && page) {
  console.log(`Open ${page}\nThe example at ${origin} gets traffic for ${seconds} s. Ctrl-C ends all of it.`)
  console.log('Under "What to fix first", click a line to see its source.')
  await sendTraffic(origin, stopping.signal, seconds)
  if (!stopping.signal.aborted) console.log('The traffic has ended. The example and its page stay until Ctrl-C.')
}
await Promise.all(ends)
