import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { availableParallelism, cpus } from 'node:os'
import { join } from 'node:path'
import type { Estimate } from './statistics.js'

export const FORMAT = 'splittime-load'
/** Fields may be added within a version. It rises only when one goes away or changes its meaning. */
export const VERSION = 1

/** A condition for the run to pass. Each is one test case in the JUnit output. */
export interface Check {
  kind: 'validity' | 'budget' | 'baseline'
  name: string
  passed: boolean
  detail: string
}

export interface Environment {
  node: string
  platform: string
  cpu: string
  cores: number
  packages: Record<string, string>
}

/** The fields that the results of both jobs share. */
export interface Result {
  format: typeof FORMAT
  version: number
  job: 'cost' | 'budget'
  startedAt: string
  environment: Environment
  /** Whether the measurement can be trusted, whatever it says. */
  valid: boolean
  passed: boolean
  checks: Check[]
  warnings: string[]
}

/** What a job adds to the fields that every result has. */
export type JobResult<R extends Result> = Omit<R, Exclude<keyof Result, 'checks' | 'warnings'>>

/** A figure that is followed from run to run. */
export interface TrackedFigure {
  name: string
  unit: string
  estimate: Estimate
  /** The title of the chart that it is drawn in. Without one, it is only in the table. */
  chart?: string
  /** The smallest change that counts as a regression. Absent for a figure that is shown but never fails a run. */
  tolerance?: { worse: 'higher' | 'lower'; share: number; amount: number }
  /** The CPU time of `bare` in the same run, used to allow for a slower machine. */
  referenceUs?: number
}

const require = createRequire(import.meta.url)

/** Found by folder, since not every package exports its package.json. */
function versionOf(name: string): string | undefined {
  if (name === 'splittime') return require('splittime/package.json').version
  for (const folder of require.resolve.paths(name) ?? []) {
    try {
      return JSON.parse(readFileSync(join(folder, name, 'package.json'), 'utf8')).version
    } catch {}
  }
  return undefined
}

export function describeEnvironment(packages: string[]): Environment {
  return {
    node: process.versions.node,
    platform: `${process.platform}-${process.arch}`,
    cpu: cpus()[0]?.model.trim() ?? 'unknown',
    cores: availableParallelism(),
    packages: Object.fromEntries(
      ['splittime', 'autocannon', ...packages].map(name => [name, versionOf(name) ?? 'unknown']),
    ),
  }
}
