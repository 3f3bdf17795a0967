import { mkdtempSync, rmSync } from 'node:fs'
import { availableParallelism, constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Autocannon } from '../connection.js'
import { Latencies } from '../latencies.js'
import type { Progress } from '../progress.js'
import type { Contender, ContenderName } from './contenders.js'
import { type Counts, Heat, type Round } from './heat.js'
import type { CostPlan } from './plan.js'

/** What was measured of one contender. `rounds` and `counts` have an entry for each of its processes. */
export interface Measured {
  contender: Contender
  rounds: Round[][]
  counts: Counts[]
  latencies: Latencies
}

function shuffled<T>(items: T[]): T[] {
  return items
    .map(item => ({ item, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item)
}

/** Runs `work` with a folder for logs and a list for heats, and leaves neither behind, even on Ctrl-C. */
async function tidily(work: (folder: string, heats: Heat[]) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'splittime-load-'))
  const heats: Heat[] = []
  const tidy = (): void => {
    for (const heat of heats) heat.abandon()
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  }
  const interrupt = (signal: NodeJS.Signals): void => {
    tidy()
    process.exit(128 + constants.signals[signal])
  }
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt)
  try {
    await work(folder, heats)
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt)
    tidy()
  }
}

/**
 * For each set of processes: starts one for every contender, warms each up, then gives each a short turn in every
 * round, in a new order, so that whatever else the machine does falls on all of them alike.
 */
export async function runRounds(plan: CostPlan, autocannon: Autocannon, progress: Progress): Promise<Measured[]> {
  const { settings, contenders, headers, path, interceptors, profileFolder } = plan
  const conditions = { autocannon, headers, connections: settings.connections }
  const all = contenders.map(
    (contender): Measured => ({ contender, rounds: [], counts: [], latencies: new Latencies() }),
  )
  // For the progress bar, a start and a warm-up are guessed in milliseconds.
  const [startMs, warmupMs] = [200, settings.warmup / 25]
  const totalMs = settings.processes * all.length * (startMs + warmupMs + settings.rounds * settings.roundMs)
  let doneMs = 0

  await tidily(async (folder, heats) => {
    for (let set = 1; set <= settings.processes; set++) {
      const step = (ms: number, text: string): void => {
        progress.show(doneMs / totalMs, `processes ${set}/${settings.processes}, ${text}`)
        doneMs += ms
      }
      const entries: { measured: Measured; heat: Heat }[] = []
      const waiting = shuffled(all)
      const startInTurn = async (): Promise<void> => {
        for (let measured = waiting.pop(); measured; measured = waiting.pop()) {
          const name = measured.contender.name as ContenderName
          const profile = profileFolder && join(profileFolder, `${name}.${set}.cpuprofile`)
          const heat = new Heat(
            measured.contender,
            { name, path, interceptors, profile },
            conditions,
            join(folder, name),
          )
          heats.push(heat)
          entries.push({ measured, heat })
          step(startMs, `starting ${name}`)
          await heat.open()
        }
      }
      await Promise.all(Array.from({ length: availableParallelism() }, startInTurn)).finally(() => waiting.splice(0))

      for (const { measured, heat } of entries) {
        step(warmupMs, `warming up ${measured.contender.name}`)
        await heat.warmUp(settings.warmup)
      }
      for (let round = 1; round <= settings.rounds; round++) {
        step(settings.roundMs * entries.length, `round ${round}/${settings.rounds}`)
        for (const { measured, heat } of shuffled(entries)) await heat.runRound(settings.roundMs, measured.latencies)
      }
      await Promise.all(
        entries.map(async ({ measured, heat }) => {
          measured.rounds.push(heat.rounds)
          measured.counts.push(await heat.finish())
        }),
      )
      heats.length = 0
    }
  })
  return all
}
