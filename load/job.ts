import { Progress } from '../src/tools/terminal/progress.js'
import { readBaselines } from './baseline.js'
import { type Autocannon, loadAutocannon } from './connection.js'
import { type LoadReport, type Outputs, prepareOutputs, writeOutputs } from './outputs.js'
import { describeEnvironment, FORMAT, type JobResult, type Result, type TrackedFigure, VERSION } from './result.js'
import { compare, type TrendRun } from './trend.js'

/** The cost job or the budget job, with its settings already checked. */
export interface Job<R extends Result> {
  name: R['job']
  /** Packages whose versions belong with the result. */
  packages: string[]
  /** The settings that a baseline must share for a comparison to mean anything. */
  sameSettings: Record<string, unknown>
  run(autocannon: Autocannon, progress: Progress): Promise<JobResult<R>>
  measures(result: R): TrackedFigure[]
  report(result: R): LoadReport
}

/** Runs a job, compares it with its baselines and writes every output. Resolves with the exit code. */
export async function runJob<R extends Result>(
  job: Job<R>,
  baselineFiles: string[],
  outputs: Outputs,
): Promise<number> {
  const autocannon = loadAutocannon()
  const { baselines, warnings } = readBaselines(baselineFiles, job)
  prepareOutputs(outputs)

  const progress = new Progress()
  const startedAt = new Date().toISOString()
  const findings = await job.run(autocannon, progress).finally(() => progress.clear())
  const valid = findings.checks.every(check => check.passed || check.kind !== 'validity')
  const environment = describeEnvironment(job.packages)
  const result = {
    format: FORMAT,
    version: VERSION,
    job: job.name,
    startedAt,
    environment,
    valid,
    passed: false,
    ...findings,
  } as R

  const current: TrendRun = { startedAt, environment, measures: job.measures(result) }
  const trend = valid && baselines.length > 0 ? compare(baselines, current) : undefined
  result.checks.push(...(trend?.checks ?? []))
  result.warnings.push(...warnings, ...(trend?.warnings ?? []))
  result.passed = result.checks.every(check => check.passed)

  const report = job.report(result)
  if (trend) report.sections.push(trend.section)
  writeOutputs(result, report, outputs)
  return result.passed ? 0 : 1
}
