// What does it cost to leave splittime on in production? Run it with: npm run bench. The method is in ../README.md.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { constants, cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseDuration, parseFlags, parseInteger, UsageError } from '../../src/tools/terminal/flags.js'
import { Progress } from '../../src/tools/terminal/progress.js'
import { measureFollowing, measureIdle, measureOpenRequests, measureStartUp } from './attached.js'
import { profile } from './profile.js'
import { measureRequests, WORKLOADS } from './requests.js'
import { formatGroups, type MeasurementGroup, MIN_ROUNDS } from './table.js'

const ATTACHED = {
  'start-up': measureStartUp,
  idle: measureIdle,
  open: measureOpenRequests,
  following: measureFollowing,
}
const ROWS = [...Object.keys(WORKLOADS), ...Object.keys(ATTACHED)]

const HELP = `Usage: npm run bench -- [OPTIONS]

  --only A,B          ${ROWS.join(', ')} (all)
  --json FILE         also write the table as JSON
  --profile NAME      instead, write a CPU profile and list the hottest functions. NAME is a
                      contender, such as explain or realistic-explain, or start-up, or open

CPU of a request
  --processes N       fresh processes for each contender (4)
  --rounds N          rounds for each process (8)
  --round-time TIME   a contender's time in a round (100ms)
  --warmup N          requests before measuring (30000)

The attached app
  --repeats N         processes of each kind (3); three times as many for start-up
  --idle-time TIME    how long idle CPU is measured, twice (30s)
  --open N            slow requests open at once (5000)
  --load-time TIME    how long a slow route is followed under load (12s)
`

const text = { type: 'string' } as const
const FLAGS = {
  only: text,
  json: text,
  profile: text,
  processes: text,
  rounds: text,
  'round-time': text,
  warmup: text,
  repeats: text,
  'idle-time': text,
  open: text,
  'load-time': text,
  help: { type: 'boolean' },
} as const

async function main(folder: string): Promise<number> {
  const { only, ...flags } = parseFlags(process.argv.slice(2), FLAGS).values
  const rows = only?.split(',') ?? ROWS
  const unknown = rows.find(row => !ROWS.includes(row))
  if (unknown !== undefined)
    throw new UsageError(`--only: there is no row "${unknown}". Choose from ${ROWS.join(', ')}`)
  const attached = {
    folder,
    nodeFlags: [],
    repeats: parseInteger('--repeats', flags.repeats ?? '3', 1, 30),
    idleMs: parseDuration('--idle-time', flags['idle-time'] ?? '30s'),
    openRequests: parseInteger('--open', flags.open ?? '5000', 1, 20_000),
    loadMs: parseDuration('--load-time', flags['load-time'] ?? '12s'),
  }
  const progress = new Progress()
  if (flags.help || flags.profile !== undefined) {
    const output = flags.profile === undefined ? HELP : await profile(flags.profile, flags, attached, progress)
    progress.clear()
    process.stdout.write(output)
    return 0
  }

  const groups: MeasurementGroup[] = []
  const problems: string[] = []
  const warnings: string[] = []
  /** One part's failure must not lose the others' results. */
  const attempt = async (name: string, part: () => Promise<unknown>): Promise<void> => {
    await part().catch(error => {
      if (error instanceof UsageError) throw error
      problems.push(`${name} failed: ${error.message}`)
    })
    progress.clear()
  }
  const requestFlags = { processes: '4', rounds: '8', warmup: '30000', ...flags }
  const workloads = Object.entries(WORKLOADS).flatMap(([name, workload]) => (rows.includes(name) ? [workload] : []))
  if (workloads.length > 0) {
    await attempt('Measuring requests', async () => {
      const found = await measureRequests(workloads, requestFlags, progress)
      groups.push(...found.groups)
      problems.push(...found.problems)
      warnings.push(...found.warnings)
    })
  }
  for (const [name, measure] of Object.entries(ATTACHED).filter(([name]) => rows.includes(name))) {
    console.error(`measuring ${name}`)
    await attempt(name, async () => groups.push(await measure(attached)))
  }

  const machine = `Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model.trim()}`
  const judge = problems.length === 0 && Math.min(Number(requestFlags.processes), attached.repeats) >= MIN_ROUNDS
  console.log(
    [`${machine}, ${Math.round(process.uptime())} s`, formatGroups(groups, judge), ...warnings, ...problems].join('\n'),
  )
  if (flags.json) writeFileSync(flags.json, JSON.stringify({ machine, groups, warnings, problems }, null, 2))
  return problems.length > 0 ? 1 : 0
}

const folder = mkdtempSync(join(tmpdir(), 'splittime-bench-'))
process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  // After the load harness's own listener, which ends its processes.
  process.on(signal, () => setImmediate(() => process.exit(128 + constants.signals[signal])))
}
const code = await main(folder).catch(error => {
  if (!(error instanceof UsageError)) throw error
  console.error(error.message)
  return 2
})
// Exiting also ends any app that a failed measurement left running.
process.stdout.write('', () => process.exit(code))
