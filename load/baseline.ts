import { UsageError } from '../src/tools/terminal/flags.js'
import { readTextFile } from '../src/tools/terminal/text-file.js'
import { FORMAT, type Result, type TrackedFigure, VERSION } from './result.js'
import type { TrendRun } from './trend.js'

/** The parts of a job that are needed to read its baselines. */
interface ComparableJob<R extends Result> {
  name: string
  sameSettings: Record<string, unknown>
  measures(result: R): TrackedFigure[]
}

type StoredResult<R> = R & { settings?: Record<string, unknown> }

const DAMAGED = 'is damaged: a field is missing or of the wrong type. Record a new one with --json'

const refuse = (path: string, why: string): UsageError => new UsageError(`--baseline: ${path} ${why}`)

function readResult<R extends Result>(path: string, job: ComparableJob<R>): R {
  const { text } = readTextFile('--baseline', path)
  let result: StoredResult<R> | undefined
  try {
    // A valid result has no nulls. They become undefined, because arithmetic would treat null as zero.
    result = JSON.parse(text, (_, value) => value ?? undefined)
  } catch {
    throw refuse(path, 'is not JSON, or is cut short. Give a file that --json wrote')
  }
  if (result?.format !== FORMAT) throw refuse(path, 'is not a result of splittime load. Give a file that --json wrote')
  if (!Number.isInteger(result.version)) throw refuse(path, DAMAGED)
  if (result.version !== VERSION) {
    throw refuse(path, `has format version ${result.version}, and this splittime reads ${VERSION}. Upgrade splittime`)
  }
  if (result.job !== job.name)
    throw refuse(path, `is a result of the ${result.job} job, and this is the ${job.name} job`)
  for (const [name, value] of Object.entries(job.sameSettings)) {
    const [theirs, ours] = [result.settings?.[name], value].map(setting => JSON.stringify(setting) ?? 'unset')
    if (theirs !== ours) {
      throw refuse(
        path,
        `was measured with ${name} ${theirs}, and this run has ${ours}. Use the same, or record a new one`,
      )
    }
  }
  return result
}

function toRun<R extends Result>(path: string, result: R, job: ComparableJob<R>): TrendRun {
  try {
    const measures = job.measures(result)
    const numbers = measures.flatMap(({ estimate, referenceUs = 1 }) => [
      estimate.value,
      estimate.low,
      estimate.high,
      referenceUs,
    ])
    const texts = [result.environment.cpu, result.environment.node, ...measures.map(measure => measure.name)]
    if (numbers.every(Number.isFinite) && texts.every(text => typeof text === 'string') && result.valid === true) {
      return { startedAt: new Date(result.startedAt).toISOString(), environment: result.environment, measures }
    }
  } catch {}
  throw refuse(path, DAMAGED)
}

/** Earlier results, oldest first. They are read before the run, so that a bad file fails at once. */
export function readBaselines<R extends Result>(
  paths: string[],
  job: ComparableJob<R>,
): { baselines: TrendRun[]; warnings: string[] } {
  const baselines: TrendRun[] = []
  const warnings: string[] = []
  for (const path of new Set(paths)) {
    const result = readResult(path, job)
    if (result.valid === false)
      warnings.push(`The baseline of ${result.startedAt} was an invalid run, and is left out.`)
    else baselines.push(toRun(path, result, job))
  }
  if (paths.length > 0 && baselines.length === 0) {
    throw new UsageError('--baseline: every file given is of an invalid run. Record a new one with --json')
  }
  return { baselines: baselines.sort((a, b) => a.startedAt.localeCompare(b.startedAt)), warnings }
}
