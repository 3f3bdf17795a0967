import { formatNumber } from '../../src/tools/numbers/format.js'
import { formatErrors } from '../format.js'
import type { Check, JobResult, Result } from '../result.js'
import { type Estimate, median, medianOfRounds, sum } from '../statistics.js'
import type { Counts } from './benchmark-run.js'
import { ContenderComparison, type Rounds } from './comparison.js'
import type { Contender } from './contenders.js'
import { computeFigures, type Figure } from './figures.js'
import type { CostPlan, CostSettings } from './plan.js'
import type { ContenderMeasurements, Round } from './rounds.js'

export interface ContenderResult extends Pick<Contender, 'name' | 'group' | 'description'> {
  /** The server's CPU time for each request. */
  cpuUs: Estimate
  /** `cpuUs` minus that of its base in the same round. Absent for a base. */
  addedUs?: Estimate
  /** `addedUs` as a share of the whole CPU time of `over`. */
  addedShare?: Estimate
  /** The name of its base. Absent when that is `bare`. */
  over?: string
  /** Whether the added time cannot be told from zero. */
  withinNoise?: boolean
  throughput: Estimate
  latency: { p50Ms: number; p99Ms: number }
  counts: Counts
  /** Every round as it was measured, before scaling, in one list for each process. */
  rounds: { cpuUs: number[][]; pacerUs: number[][] }
}

export interface CostResult extends Result {
  job: 'cost'
  settings: CostSettings
  contenders: ContenderResult[]
  figures: Figure[]
}

/** With fewer than six values, not even their whole range is a 95% interval of the median. */
export const hasEnoughRounds = ({ processes, rounds }: CostSettings): boolean => processes * rounds >= 6

const MAX_STEADY_SPREAD = 1.4

const each = (rounds: Round[][], pick: (round: Round) => number): number[][] => rounds.map(set => set.map(pick))

function addUp(records: Record<string, number>[]): Record<string, number> {
  const total: Record<string, number> = {}
  for (const [key, count] of records.flatMap(record => Object.entries(record))) total[key] = (total[key] ?? 0) + count
  return total
}

const totalOf = (counts: Counts[], key: 'histogram' | 'spans' | 'calls'): number | undefined =>
  counts[0]?.[key] === undefined ? undefined : sum(counts.map(count => count[key] ?? 0))

const totalCounts = (counts: Counts[]): Counts => ({
  sent: sum(counts.map(count => count.sent)),
  served: sum(counts.map(count => count.served)),
  logged: addUp(counts.map(count => count.logged)),
  histogram: totalOf(counts, 'histogram'),
  spans: totalOf(counts, 'spans'),
  calls: totalOf(counts, 'calls'),
  errors: addUp(counts.map(count => count.errors)),
})

function checkCounts({ name, counts }: ContenderResult): Check {
  const { sent, served, logged, histogram, spans, calls, errors } = counts
  const others = Object.entries(logged).map(([message, count]): [string, number] => [`logged "${message}"`, count])
  others.unshift(['served', served])
  if (histogram !== undefined) others.push(['in the histogram', histogram])
  if (spans !== undefined) others.push(['spans', spans])
  if (calls !== undefined) others.push(['with all their calls counted', calls])
  const failures = formatErrors(errors)
  const listed = others.map(([what, count]) => `${formatNumber(count)} ${what}`)
  return {
    kind: 'validity',
    name: `${name} has no errors and equal counts`,
    passed: failures === '' && others.every(([, count]) => count === sent),
    detail: [`${formatNumber(sent)} sent`, ...listed, failures === '' ? 'no errors' : `errors: ${failures}`].join(', '),
  }
}

function warningsFor(settings: CostSettings, pacer: number[]): string[] {
  const sorted = pacer.toSorted((a, b) => a - b)
  const [fast = 0, slow = 0] = [0.1, 0.9].map(share => sorted[Math.floor(share * sorted.length)])
  return [
    !hasEnoughRounds(settings) &&
      'With fewer than 6 rounds in all the intervals mean nothing, and no figure is judged.',
    settings.processes === 1 &&
      'With one process for each contender, the intervals leave out the variation between processes.',
    settings.profiled && 'The profiler was on, and its own cost is in every figure.',
    slow > fast * MAX_STEADY_SPREAD &&
      `The machine was unsteady: the same request took from ${formatNumber(fast)} to ${formatNumber(slow)} µs. Trust the ratios more than the microseconds.`,
  ].filter(text => text !== false)
}

const pacerTimes = (all: ContenderMeasurements[]): number[] =>
  all.flatMap(({ rounds }) => rounds.flat().map(round => round.pacerUs))

/**
 * Each contender's CPU time, scaled to the run's median speed: a shared machine's can swing by half within a second.
 */
export function scaledCpu(all: ContenderMeasurements[]): Map<string, Rounds> {
  const usual = median(pacerTimes(all))
  return new Map(
    all.map(({ contender, rounds }) => [contender.name, each(rounds, round => (round.cpuUs * usual) / round.pacerUs)]),
  )
}

export function summarise(all: ContenderMeasurements[], planned: CostPlan['settings']): JobResult<CostResult> {
  const settings = { ...planned, processes: all[0]?.rounds.length ?? 0 }
  const pacer = pacerTimes(all)
  const usual = median(pacer)
  const cpu = scaledCpu(all)
  const compare = new ContenderComparison([...cpu.values()])
  const enough = hasEnoughRounds(settings)
  const contenders = all.map(
    ({ contender: { name, group, description, over = 'bare' }, rounds, counts, latencies }): ContenderResult => {
      const own = cpu.get(name) ?? []
      const addedUs = name === over ? undefined : compare.difference(own, cpu.get(over) ?? [])
      return {
        name,
        group,
        description,
        cpuUs: compare.level(own),
        addedUs,
        addedShare: addedUs && compare.share(own, cpu.get(over) ?? []),
        over: addedUs && over !== 'bare' ? over : undefined,
        withinNoise: addedUs && (!enough || (addedUs.low <= 0 && addedUs.high >= 0)),
        throughput: medianOfRounds(each(rounds, round => ((round.requests / round.seconds) * round.pacerUs) / usual)),
        latency: { p50Ms: latencies.percentile(50), p99Ms: latencies.percentile(99) },
        counts: totalCounts(counts),
        rounds: { cpuUs: each(rounds, round => round.cpuUs), pacerUs: each(rounds, round => round.pacerUs) },
      }
    },
  )
  const checks = contenders.map(checkCounts)
  const figures = checks.every(check => check.passed) ? computeFigures(cpu, enough) : []
  return { checks, warnings: warningsFor(settings, pacer), settings, figures, contenders }
}
