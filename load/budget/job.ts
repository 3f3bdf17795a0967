import type { Job } from '../job.js'
import type { TrackedFigure } from '../result.js'
import { type BudgetFlags, readPlan } from './plan.js'
import { budgetReport } from './report.js'
import type { LoadSummary } from './request-stats.js'
import { type BudgetResult, runPlan } from './run.js'

// A run's intervals leave out the variation between runs, so a regression must also exceed these tolerances.
const LATENCY = { worse: 'higher', share: 0.1, amount: 1 } as const
const ERRORS = { worse: 'higher', share: 0.1, amount: 0.1 } as const
const THROUGHPUT = { worse: 'lower', share: 0.1, amount: 0 } as const

/** With fewer requests, a percentile's interval would reach beyond the slowest of them, so it is not judged. */
const MIN_REQUESTS = { p50: 6, p99: 400 }

function latencyMeasures({ latency, count }: LoadSummary, suffix: string, chart?: string): TrackedFigure[] {
  if (latency === undefined) return []
  return (['p50', 'p99'] as const).map(name => {
    const tolerance = count >= MIN_REQUESTS[name] ? LATENCY : undefined
    return { name: name + suffix, unit: 'ms', estimate: latency[`${name}Ms`], chart, tolerance }
  })
}

function measures({ total, requests }: BudgetResult): TrackedFigure[] {
  const { value, low, high } = total.errorRate
  return [
    ...latencyMeasures(total, '', 'Latency from run to run'),
    {
      name: 'error rate',
      unit: '%',
      estimate: { value: value * 100, low: low * 100, high: high * 100 },
      tolerance: ERRORS,
    },
    {
      name: 'throughput',
      unit: 'req/s',
      estimate: total.throughput,
      chart: 'Throughput from run to run',
      tolerance: THROUGHPUT,
    },
    ...(requests.length > 1 ? requests : []).flatMap(request => latencyMeasures(request, ` of ${request.name}`)),
  ]
}

/** The job that checks a service against its latency, error and throughput budgets. */
export function budgetJob(flags: BudgetFlags): Job<BudgetResult> {
  const plan = readPlan(flags)
  const { rate, connections } = plan.settings
  return {
    name: 'budget',
    packages: [],
    sameSettings: rate === undefined ? { rate, connections } : { rate },
    run: (autocannon, progress) => runPlan(plan, autocannon, progress),
    measures,
    report: budgetReport,
  }
}
