import { countOf, formatNumber } from '../../src/tools/numbers/format.js'
import type { Progress } from '../../src/tools/terminal/progress.js'
import type { Autocannon } from '../connection.js'
import { formatErrors, formatPercent } from '../format.js'
import { type Bin, distributionOf } from '../latencies.js'
import type { Check, JobResult, Result } from '../result.js'
import { LATE_MS, type Pacing, Traffic } from '../traffic.js'
import { type Budgets, checkBudgets } from './budgets.js'
import type { BudgetSettings, Plan } from './plan.js'
import { assertReachable } from './reachability.js'
import { type LoadSummary, RequestStats, type Slice } from './request-stats.js'
import { type HistogramSnapshot, type ServerView, serverView, takeSnapshot } from './server-view.js'

export interface BudgetResult extends Result {
  job: 'budget'
  settings: BudgetSettings
  total: LoadSummary & { budgets: Budgets; missed: number }
  requests: (LoadSummary & { name: string; weight: number; budgets: Budgets })[]
  server?: ServerView
  timeline: Slice[]
  distribution: Bin[]
}

interface BudgetMeasurements extends Pacing {
  total: RequestStats
  each: RequestStats[]
  answered: number
  windowMs: number
  /** The share of the time in which the load generator's event loop was busy. */
  busy: number
}

const MAX_WARMUP_MS = 60_000
const PROGRESS_MS = 250

async function measure(
  traffic: Traffic,
  { settings, requests }: Plan,
  progress: Progress,
): Promise<BudgetMeasurements> {
  const { durationMs, rate } = settings
  const total = new RequestStats(durationMs)
  const each = requests.map(() => new RequestStats(durationMs))
  const utilisation = performance.eventLoopUtilization()
  const start = performance.now()
  let answered = 0
  let errors = 0
  let lastMs = 0
  const ticker = setInterval(() => {
    progress.show(
      (performance.now() - start) / durationMs,
      `${countOf(total.count, 'request')}, ${countOf(errors, 'error')}`,
    )
  }, PROGRESS_MS)
  const pacing = await traffic
    .run({ durationMs, rate }, (index, outcome, ms) => {
      const atMs = performance.now() - start
      const expected = typeof outcome === 'number' && requests[index]?.statuses.has(outcome) === true
      if (typeof outcome === 'number') answered++
      if (expected) lastMs = atMs
      else errors++
      total.record(atMs, outcome, expected, ms)
      each[index]?.record(atMs, outcome, expected, ms)
    })
    .finally(() => clearInterval(ticker))
  // At a fixed rate the responses trail the schedule by their usual latency; only a longer tail means it fell behind.
  const windowMs = Math.max(durationMs, lastMs - (rate === undefined ? 0 : total.latencies.percentile(50)))
  return { ...pacing, total, each, answered, windowMs, busy: performance.eventLoopUtilization(utilisation).utilization }
}

function checkValidity(
  { rate, connections }: BudgetSettings,
  { answered, missed }: BudgetMeasurements,
  total: LoadSummary,
): Check[] {
  const answers =
    answered > 0
      ? `${formatNumber(answered)} of ${countOf(total.count, 'request')}`
      : `none did (${formatErrors(total.errors)})`
  const checks: Check[] = [{ kind: 'validity', name: 'requests got a response', passed: answered > 0, detail: answers }]
  if (rate === undefined) return checks
  const detail =
    missed === 0
      ? `every request was sent, at ${formatNumber(rate)} req/s`
      : `${formatNumber(missed)} of ${countOf(missed + total.count, 'request')} found the ${countOf(connections, 'connection')} busy and went unsent, so the percentiles are too low. Raise --connections, or lower --rate`
  return [...checks, { kind: 'validity', name: 'the rate was held', passed: missed === 0, detail }]
}

function warningsFor({ total, late, busy }: BudgetMeasurements, { budgets }: Plan): string[] {
  const fewForP99 = budgets.p99 !== undefined && total.count < 100
  return [
    busy > 0.9 &&
      `The load generator was busy ${formatPercent(busy)} of the time: the target may be faster than this run shows.`,
    late > total.count / 100 &&
      `${countOf(late, 'request')} left over ${LATE_MS} ms late: the load was burstier than asked.`,
    fewForP99 && `With ${countOf(total.count, 'request')}, p99 is only the slowest one. Run for longer.`,
  ].filter(text => text !== false)
}

/** A target need not have metrics, unless the user said where they are. */
async function firstSnapshot({ metrics }: Plan): Promise<HistogramSnapshot | undefined> {
  try {
    return metrics && (await takeSnapshot(metrics))
  } catch (error) {
    if (!metrics?.required) return undefined
    throw new Error(
      `cannot read the metrics at ${metrics.url.origin}${metrics.url.pathname}: ${(error as Error).message}`,
    )
  }
}

export async function runPlan(
  plan: Plan,
  autocannon: Autocannon,
  progress: Progress,
): Promise<JobResult<BudgetResult>> {
  const { settings, url, requests, budgets, metrics } = plan
  await assertReachable(url, settings.timeoutMs)
  let before = await firstSnapshot(plan)
  const traffic = new Traffic(autocannon, { ...settings, origin: url, requests })
  let measured: BudgetMeasurements
  try {
    if (settings.warmup > 0) {
      progress.show(0, `warming up with ${countOf(settings.warmup, 'request')}`)
      await traffic.run({ durationMs: MAX_WARMUP_MS, requests: settings.warmup, rate: settings.rate }, () => {})
      before &&= await firstSnapshot(plan)
    }
    measured = await measure(traffic, plan, progress)
  } finally {
    traffic.close()
  }

  const warnings = warningsFor(measured, plan)
  let server: ServerView | undefined
  try {
    if (metrics && before) server = serverView(before, await takeSnapshot(metrics))
  } catch (error) {
    warnings.push(`The server's own figures are left out: ${(error as Error).message}.`)
  }

  const total = { ...measured.total.summarise(measured.windowMs), budgets, missed: measured.missed }
  const each = requests.flatMap(({ name, weight, budgets }, index) => {
    const summary = measured.each[index]?.summarise(measured.windowMs)
    return summary ? { name, weight, ...summary, budgets } : []
  })
  const checks = [
    ...checkValidity(settings, measured, total),
    ...checkBudgets(budgets, total),
    ...each.flatMap(request => checkBudgets(request.budgets, request, request.name)),
  ]
  const { slices: timeline, latencies } = measured.total
  return {
    checks,
    warnings,
    settings,
    total,
    requests: each,
    server,
    timeline,
    distribution: distributionOf(latencies),
  }
}
