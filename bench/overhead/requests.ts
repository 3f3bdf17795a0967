// The CPU time that a request costs, measured by the harness of `splittime load`.
import { loadAutocannon } from '../../load/connection.js'
import { ContenderComparison } from '../../load/cost/comparison.js'
import type { ContenderName } from '../../load/cost/contenders.js'
import { type CostFlags, readCostPlan } from '../../load/cost/plan.js'
import { scaledCpu, summarise } from '../../load/cost/result.js'
import { runRounds } from '../../load/cost/rounds.js'
import type { Progress } from '../../src/tools/terminal/progress.js'
import { type Measurement, type MeasurementGroup, toPercent } from './table.js'

interface Workload {
  title: string
  base: ContenderName
  ours: ContenderName
  rivals: ContenderName[]
  /** The limits are percentages of the base. Otherwise they are for the ratio to the first rival. */
  limitsShare?: boolean
  bound: number
  goal: number
}

export const WORKLOADS = {
  trivial: {
    title: 'A trivial request, with explain',
    base: 'bare',
    ours: 'explain',
    rivals: ['otel', 'otel-context'],
    bound: 0.5,
    goal: 0.33,
  },
  awaits: {
    title: '200 awaits, with explain',
    base: 'awaits',
    ours: 'awaits-explain',
    rivals: ['awaits-otel', 'awaits-otel-context'],
    bound: 1,
    goal: 0.6,
  },
  realistic: {
    title: 'ORM, ten queries, GraphQL (limits: Node 24)',
    base: 'realistic',
    ours: 'realistic-explain',
    rivals: ['realistic-otel'],
    limitsShare: true,
    bound: 5,
    goal: 2,
  },
  default: {
    title: 'A trivial request, without explain',
    base: 'bare',
    ours: 'default',
    rivals: ['stock'],
    bound: 0.2,
    goal: 0.15,
  },
  logger: {
    title: "The same, with Fastify's logger",
    base: 'bare',
    ours: 'logger-quiet',
    rivals: ['stock'],
    bound: 0.45,
    goal: 0.35,
  },
} satisfies Record<string, Workload>

/** Runs all the workloads' contenders interleaved. `problems` lists the contenders whose counts do not agree. */
export async function measureRequests(
  workloads: Workload[],
  flags: CostFlags,
  progress: Progress,
): Promise<{ groups: MeasurementGroup[]; problems: string[]; warnings: string[] }> {
  const plan = readCostPlan({ ...flags, only: workloads.flatMap(({ ours, rivals }) => [ours, ...rivals]) })
  const measured = await runRounds(plan, loadAutocannon(), progress)
  const cpu = scaledCpu(measured)
  const compare = new ContenderComparison([...cpu.values()])
  const of = (name: string): number[][] => cpu.get(name) ?? []

  const groups = workloads.map(({ title, base, ours, rivals, limitsShare, bound, goal }): MeasurementGroup => {
    const added = [ours, ...rivals].map(name => ({
      label: `${name} adds`,
      unit: 'µs',
      estimate: compare.difference(of(name), of(base)),
      share: compare.share(of(name), of(base)),
    }))
    const share = added[0]?.share
    const ratios: Measurement[] = rivals.map(rival => ({
      label: `ratio to ${rival}`,
      unit: '',
      estimate: compare.ratio(of(ours), of(rival), of(base)),
    }))
    if (limitsShare) ratios.unshift({ label: `share of ${base}`, unit: '%', estimate: share && toPercent(share) })
    const limited = ratios.map((ratio, at) => (at === 0 ? { ...ratio, bound, goal } : ratio))
    const alone = { label: `${base} takes`, unit: 'µs', estimate: compare.level(of(base)) }
    return { title, measurements: [alone, ...added, ...limited] }
  })
  const { checks, warnings } = summarise(measured, plan.settings)
  const problems = checks.filter(check => !check.passed).map(check => `Not true that ${check.name}: ${check.detail}`)
  return { groups, problems, warnings }
}
