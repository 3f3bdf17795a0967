import { mkdtempSync, rmSync } from 'node:fs'
import { availableParallelism, constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Durations } from '../../src/tools/numbers/durations.js'
import type { Progress } from '../../src/tools/terminal/progress.js'
import type { Autocannon } from '../connection.js'
import { createLatencies } from '../latencies.js'
import { sum } from '../statistics.js'
import { BenchmarkRun, type Counts, type Turn } from './benchmark-run.js'
import type { Contender, ContenderName } from './contenders.js'
import type { CostPlan } from './plan.js'
import { startFakePostgres } from './postgres.js'
import { startFakeRedis } from './redis.js'

/** A contender's turns of one round, and the pacer's CPU time for each request just before and after them. */
export interface Round extends Turn {
  pacerUs: number
}

/** The measurements of one contender. `rounds` and `counts` have an entry for each of its processes. */
export interface ContenderMeasurements {
  contender: Contender
  rounds: Round[][]
  counts: Counts[]
  latencies: Durations
}

/** Shared by all the sets of a run. A set is one fresh process for each contender. */
interface RunContext {
  plan: CostPlan
  /** Starts a process, which is ended with the run whatever happens. */
  start(contender: Contender, profile?: string): BenchmarkRun
}

/** Called with the share of the set that is done. */
type ReportProgress = (share: number, text: string) => void

/** A second bare process, whose turns between all the others show how fast the machine is at that moment. */
const PACER: Contender = { name: 'bare', group: 'reference', description: 'the pacer', logs: [], sendsId: false }

/** Without --processes, the run takes as many sets as fit in this time. */
const AUTO_PROCESSES = { ms: 130_000, min: 3, max: 6 }

/**
 * Turns are short, to be close in time to the pacer's. A round adds up several, because the median of single turns would
 * leave out occasional work such as garbage collection.
 */
const MAX_TURN_MS = 25
/** Load that comes before a round and is not measured. `explain` needs this long to notice that the process is busy. */
const MAX_LEAD_IN_MS = 100

/** Gives one contender its turns of one round, with a turn of the pacer before and after each. */
async function runRound(run: BenchmarkRun, pacer: BenchmarkRun, roundMs: number, latencies: Durations): Promise<Round> {
  const count = Math.ceil(roundMs / MAX_TURN_MS)
  const turnMs = roundMs / count
  const turns: Round[] = []
  await run.takeTurn(Math.min(roundMs, MAX_LEAD_IN_MS))
  let before = await pacer.takeTurn(turnMs / 2)
  while (turns.length < count) {
    const turn = await run.takeTurn(turnMs, latencies)
    const after = await pacer.takeTurn(turnMs / 2)
    turns.push({ ...turn, pacerUs: (before.cpuUs + after.cpuUs) / 2 })
    before = after
  }
  const requests = sum(turns.map(turn => turn.requests))
  const mean = (key: 'cpuUs' | 'pacerUs'): number => sum(turns.map(turn => turn[key] * turn.requests)) / requests
  return { requests, seconds: sum(turns.map(turn => turn.seconds)), cpuUs: mean('cpuUs'), pacerUs: mean('pacerUs') }
}

function shuffled<T>(items: T[]): T[] {
  return items
    .map(item => ({ item, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item)
}

/** Works through the items, one for each core at a time, and begins no more after a failure. */
async function onEveryCore<T>(items: T[], work: (item: T, index: number) => Promise<void>): Promise<void> {
  const waiting = [...items.entries()]
  const worker = async (): Promise<void> => {
    for (let next = waiting.shift(); next; next = waiting.shift()) await work(next[1], next[0])
  }
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, worker)).finally(() =>
    waiting.splice(0),
  )
}

/** Starts and warms a fresh process for every contender, then runs the rounds, each in a new random order. */
async function runSet(
  { plan, start }: RunContext,
  all: ContenderMeasurements[],
  set: number,
  step: ReportProgress,
): Promise<void> {
  const { rounds, roundMs, warmup } = plan.settings
  // For the progress bar only: an estimate of the share of a set that is spent warming up.
  const preparing = 1 / (1 + (2.7 * rounds * roundMs) / (300 + warmup / 10))
  const pacer = start(PACER)
  await pacer.open()
  const entries: { measured: ContenderMeasurements; run: BenchmarkRun; rounds: Round[] }[] = []
  // The user's interceptors go first, so that a bad file fails at once.
  const order = shuffled(all).sort(
    (a, b) => Number(b.contender.name === 'custom') - Number(a.contender.name === 'custom'),
  )
  await onEveryCore(order, async (measured, index) => {
    const { contender } = measured
    step((preparing * index) / all.length, `warming up ${contender.name}`)
    const run = start(contender, plan.profileFolder && join(plan.profileFolder, `${contender.name}.${set}.cpuprofile`))
    entries.push({ measured, run, rounds: [] })
    await run.open()
    await run.warmUp(Math.ceil(warmup * (contender.warmupShare ?? 1)))
  })
  await pacer.warmUp(warmup)

  for (let round = 0; round < rounds; round++) {
    step(preparing + ((1 - preparing) * round) / rounds, `round ${round + 1} of ${rounds}`)
    for (const entry of shuffled(entries)) {
      entry.rounds.push(await runRound(entry.run, pacer, roundMs, entry.measured.latencies))
    }
  }
  await pacer.finish()
  await onEveryCore(entries, async ({ measured, run, rounds }) => {
    measured.rounds.push(rounds)
    measured.counts.push(await run.finish())
  })
}

/** Runs `work`, and leaves no process and no log behind, even on Ctrl-C. */
async function withCleanUp(
  plan: CostPlan,
  autocannon: Autocannon,
  work: (context: RunContext) => Promise<void>,
): Promise<void> {
  const { headers, path, interceptors, settings } = plan
  const conditions = { autocannon, headers, connections: settings.connections }
  const [redis, postgres] = [await startFakeRedis(), await startFakePostgres()]
  const ports = { redisPort: redis.port, postgresPort: postgres.port }
  const folder = mkdtempSync(join(tmpdir(), 'splittime-load-'))
  const runs: BenchmarkRun[] = []
  const start = (contender: Contender, profile?: string): BenchmarkRun => {
    const setup = { name: contender.name as ContenderName, path, interceptors, profile, ...ports }
    const run = new BenchmarkRun(contender, setup, conditions, join(folder, `${runs.length}.log`))
    runs.push(run)
    return run
  }
  const cleanUp = (): void => {
    for (const run of runs) run.abandon()
    redis.close()
    postgres.close()
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  }
  const interrupt = (signal: NodeJS.Signals): void => {
    cleanUp()
    process.exit(128 + constants.signals[signal])
  }
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt)
  try {
    await work({ plan, start })
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt)
    cleanUp()
  }
}

export async function runRounds(
  plan: CostPlan,
  autocannon: Autocannon,
  progress: Progress,
): Promise<ContenderMeasurements[]> {
  const all = plan.contenders.map(
    (contender): ContenderMeasurements => ({ contender, rounds: [], counts: [], latencies: createLatencies() }),
  )
  await withCleanUp(plan, autocannon, async context => {
    const start = performance.now()
    let sets = plan.settings.processes ?? AUTO_PROCESSES.max
    for (let done = 0; done < sets; done++) {
      await runSet(context, all, done + 1, (share, text) =>
        progress.show((done + share) / sets, `process ${done + 1}: ${text}`),
      )
      if (done === 0 && plan.settings.processes === undefined) {
        sets = Math.max(
          AUTO_PROCESSES.min,
          Math.min(AUTO_PROCESSES.max, Math.floor(AUTO_PROCESSES.ms / (performance.now() - start))),
        )
      }
    }
  })
  return all
}
