import { formatNumber } from '../../src/page/scale.js'
import type { Check, Findings, Result } from '../result.js'
import { type Estimate, median, medianOfRounds, sum } from '../statistics.js'
import { formatErrors } from '../wording.js'
import type { Contender } from './contenders.js'
import { computeFigures, difference, type Figure } from './figures.js'
import type { Counts } from './heat.js'
import type { CostSettings } from './plan.js'
import type { Measured } from './rounds.js'

export interface ContenderResult extends Pick<Contender, 'name' | 'group' | 'description'> {
  /** The server's CPU time for each request. */
  cpuUs: Estimate
  /** The same over bare's in the same round. Absent for bare. */
  addedUs?: Estimate
  /** Whether the added time cannot be told from none. */
  withinNoise?: boolean
  throughput: Estimate
  latency: { p50Ms: number; p99Ms: number }
  counts: Counts
  /** `cpuUs` of every round, in one list for each process. */
  rounds: number[][]
}

export interface CostResult extends Result {
  job: 'cost'
  settings: CostSettings
  contenders: ContenderResult[]
  figures: Figure[]
}

/** With fewer than six values, not even their whole range is a 95% interval of the median. */
export const hasEnoughRounds = ({ processes, rounds }: CostSettings): boolean => processes * rounds >= 6

function addUp(records: Record<string, number>[]): Record<string, number> {
  const total: Record<string, number> = {}
  for (const [key, count] of records.flatMap(record => Object.entries(record))) total[key] = (total[key] ?? 0) + count
  return total
}

const totalCounts = (counts: Counts[]): Counts => ({
  sent: sum(counts.map(count => count.sent)),
  served: sum(counts.map(count => count.served)),
  logged: addUp(counts.map(count => count.logged)),
  histogram: counts[0]?.histogram === undefined ? undefined : sum(counts.map(count => count.histogram ?? 0)),
  errors: addUp(counts.map(count => count.errors)),
})

function checkCounts({ name, counts }: ContenderResult): Check {
  const { sent, served, logged, histogram, errors } = counts
  const others = Object.entries(logged).map(([message, count]): [string, number] => [`logged "${message}"`, count])
  others.unshift(['served', served])
  if (histogram !== undefined) others.push(['in the histogram', histogram])
  const failures = formatErrors(errors)
  const listed = others.map(([what, count]) => `${formatNumber(count)} ${what}`)
  return {
    kind: 'validity',
    name: `${name} has no errors and equal counts`,
    passed: failures === '' && others.every(([, count]) => count === sent),
    detail: [`${formatNumber(sent)} sent`, ...listed, failures === '' ? 'no errors' : `errors: ${failures}`].join(', '),
  }
}

function doubts(settings: CostSettings, bare: number[]): string[] {
  const middle = median(bare)
  const scatter = median(bare.map(value => Math.abs(value - middle))) / middle
  return [
    !hasEnoughRounds(settings) &&
      'With fewer than 6 rounds in all the intervals mean nothing, and no figure is judged.',
    settings.processes === 1 && 'With one process for each contender, the intervals miss how processes differ.',
    settings.profiled && 'The profiler was on, and its own cost is in every figure.',
    scatter > 0.15 &&
      `The machine was noisy: bare's rounds typically differ by ${Math.round(scatter * 100)}% from their median.`,
  ].filter(text => text !== false)
}

export function summarise(all: Measured[], settings: CostSettings): Findings<CostResult> {
  const cpu = new Map(
    all.map(({ contender, rounds }) => [contender.name, rounds.map(set => set.map(round => round.cpuUs))]),
  )
  const bare = cpu.get('bare') ?? []
  const enough = hasEnoughRounds(settings)
  const contenders = all.map(
    ({ contender: { name, group, description }, rounds, counts, latencies }): ContenderResult => {
      const own = cpu.get(name) ?? []
      const addedUs = name === 'bare' ? undefined : medianOfRounds(difference(own, bare))
      return {
        name,
        group,
        description,
        cpuUs: medianOfRounds(own),
        addedUs,
        withinNoise: addedUs && (!enough || (addedUs.low <= 0 && addedUs.high >= 0)),
        throughput: medianOfRounds(rounds.map(set => set.map(round => round.throughput))),
        latency: { p50Ms: latencies.at(0.5), p99Ms: latencies.at(0.99) },
        counts: totalCounts(counts),
        rounds: own,
      }
    },
  )
  const checks = contenders.map(checkCounts)
  const figures = checks.every(check => check.passed) ? computeFigures(cpu, enough) : []
  return { checks, warnings: doubts(settings, bare.flat()), settings, figures, contenders }
}
