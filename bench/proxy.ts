// What `splittime proxy` adds, beside the bare proxy library and no proxy at all. Build first; it takes about a minute.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { loadAutocannon } from '../load/connection.js'
import { createLatencies } from '../load/latencies.js'
import { type Estimate, medianOfRounds, paired } from '../load/statistics.js'
import { Traffic } from '../load/traffic.js'
import { formatTable } from '../src/tools/terminal/table.js'
import { coloursFor } from '../src/tools/terminal/text.js'

/** Fresh processes for each group of rounds, because two processes of the same code differ in speed. */
const GROUPS = 4
const ROUNDS = 3
const WARMUP_MS = 1800
const LATENCY_MS = 300
const THROUGHPUT_MS = 500
const CONNECTIONS = 50

const CLI = fileURLToPath(new URL('../dist/src/tools/cli/main.js', import.meta.url))
const SERVER = ['--import', 'tsx', fileURLToPath(new URL('proxy-server.ts', import.meta.url))]

interface ProxyRound {
  p50: number
  p99: number
  perSecond: number
}

interface ProxyContender {
  name: string
  /** Node's arguments for a proxy in front of this upstream. */
  args?(upstream: string): string[]
  groups: ProxyRound[][]
}

const direct: ProxyContender = { name: 'upstream, direct', groups: [] }
const bare: ProxyContender = { name: '@fastify/reply-from', args: upstream => [...SERVER, upstream], groups: [] }
const ours: ProxyContender = {
  name: 'splittime proxy',
  args: url => [CLI, 'proxy', `--upstream=${url}`, '--port=0', '--metrics-port=0', '--route=/student/{id}'],
  groups: [],
}
const contenders = [direct, bare, ours]

const autocannon = loadAutocannon()
const folder = mkdtempSync(join(tmpdir(), 'splittime-bench-'))
const running = new Set<ChildProcess>()
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143))
process.on('exit', () => {
  for (const child of running) child.kill()
  rmSync(folder, { recursive: true, force: true })
})

/** Standard output goes to a file, so the records are really written. */
function startServer(args: string[]): Promise<string> {
  const log = openSync(join(folder, `${running.size}.log`), 'w')
  const child = spawn(process.execPath, args, { stdio: ['ignore', log, 'pipe'] })
  closeSync(log)
  running.add(child)
  let stderr = ''
  return new Promise((resolve, reject) => {
    child.on('close', () => reject(new Error(`A server ended before it listened. Is the build there?\n${stderr}`)))
    child.stderr?.on('data', text => {
      stderr += text
      const [, url] = /listening on (\S+)\s/.exec(stderr) ?? []
      if (url !== undefined) resolve(url)
    })
  })
}

function trafficTo(url: string, connections: number): Traffic {
  const requests = [{ method: 'GET', path: '/student/42', headers: {}, weight: 1 }]
  return new Traffic(autocannon, { origin: new URL(url), requests, connections, timeoutMs: 5000 })
}

async function burst(traffic: Traffic, durationMs: number): Promise<ProxyRound> {
  const latencies = createLatencies()
  const start = performance.now()
  await traffic.run({ durationMs }, (_, outcome, ms) => {
    if (outcome !== 200) throw new Error(`A request ended with ${outcome}, so the figures would mean nothing`)
    latencies.add(ms)
  })
  const perSecond = (latencies.count * 1000) / (performance.now() - start)
  return { p50: latencies.percentile(50) * 1000, p99: latencies.percentile(99) * 1000, perSecond }
}

async function runGroup(): Promise<void> {
  const upstream = await startServer(SERVER)
  const targets = await Promise.all(
    contenders.map(async ({ args, groups }) => {
      const url = args ? await startServer(args(upstream)) : upstream
      const rounds: ProxyRound[] = []
      groups.push(rounds)
      return { one: trafficTo(url, 1), many: trafficTo(url, CONNECTIONS), rounds, warmupMs: args ? WARMUP_MS : 500 }
    }),
  )
  for (const { many, warmupMs } of targets) await burst(many, warmupMs)
  for (let round = 0; round < ROUNDS; round++) {
    // The order rotates, so each contender goes first once.
    for (const { one, many, rounds } of [...targets.slice(round), ...targets.slice(0, round)]) {
      const { perSecond } = await burst(many, THROUGHPUT_MS)
      rounds.push({ ...(await burst(one, LATENCY_MS)), perSecond })
    }
  }
  for (const traffic of targets.flatMap(({ one, many }) => [one, many])) traffic.close()
  await Promise.all([...running].map(child => child.kill() && once(child, 'close')))
  running.clear()
}

for (let group = 1; group <= GROUPS; group++) {
  console.error(`group ${group} of ${GROUPS}`)
  await runGroup()
}

const series = ({ groups }: ProxyContender, key: keyof ProxyRound): number[][] =>
  groups.map(rounds => rounds.map(r => r[key]))
const whole = (value: number): string => Math.round(value).toLocaleString('en')
const withInterval = ({ value, low, high }: Estimate): string => `${whole(value)} (${whole(low)} to ${whole(high)})`
/** Only a difference can be below zero, however wide its interval. */
function figure(groups: number[][], least = 0): string {
  const estimate = medianOfRounds(groups)
  return withInterval({ ...estimate, low: Math.max(least, estimate.low) })
}
const added = (to: ProxyContender, by: ProxyContender): string =>
  figure(
    paired(series(by, 'p50'), series(to, 'p50'), (a, b) => a - b),
    -Infinity,
  )

const titles = ['p50 µs', 'added µs', 'p99 µs', 'requests/s']
const rows = contenders.map(contender => [
  contender.name,
  figure(series(contender, 'p50')),
  contender === direct ? '' : added(direct, contender),
  figure(series(contender, 'p99')),
  figure(series(contender, 'perSecond')),
])
const columns = [{ title: '' }, ...titles.map(title => ({ title, align: 'right' as const }))]
const share = figure(paired(series(ours, 'perSecond'), series(bare, 'perSecond'), (a, b) => (100 * a) / b))
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, shared by client, proxy and upstream.
A 1 kB JSON answer over loopback. Latency on 1 connection, throughput on ${CONNECTIONS}.
Medians of ${GROUPS * ROUNDS} interleaved rounds in ${GROUPS} sets of processes, with 95% intervals.

${formatTable(columns, rows, coloursFor(process.stdout))}
Beside the bare library, splittime proxy adds ${added(bare, ours)} µs and has ${share} % of its throughput.`)
