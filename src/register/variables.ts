// The environment variables of `splittime/register`. Every process of the app loads this, so keep its imports few.
import { accessSync, constants, statSync, writeSync } from 'node:fs'
import { dirname, resolve } from 'node:path'

export interface RegisterVariables {
  log: string | undefined
  slowMs: number | undefined
  metricsPort: number | undefined
  config: string | undefined
  /** Set by `splittime run` alone: the file in which processes tell it about their servers. */
  runStatus: string | undefined
}

const KNOWN = ['SPLITTIME_LOG', 'SPLITTIME_SLOW', 'SPLITTIME_METRICS_PORT', 'SPLITTIME_CONFIG']
const UNITS_MS: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

/** Throws an error that names the variable if one is bad. Paths are made absolute in `env`, for child processes. */
export function readVariables(env: NodeJS.ProcessEnv): RegisterVariables {
  const [log, slowMs, metricsPort, config] = KNOWN.map(name => env[name] || undefined)
  const variables = {
    log: log && checkLogFile('SPLITTIME_LOG', log),
    slowMs: slowMs === undefined ? undefined : parseSlow(slowMs),
    metricsPort: metricsPort === undefined ? undefined : parsePort(metricsPort),
    config: config && checkConfigFile('SPLITTIME_CONFIG', config),
    runStatus: env.SPLITTIME_RUN_STATUS,
  }
  // A child process may have another working directory.
  if (variables.log !== undefined) env.SPLITTIME_LOG = variables.log
  if (variables.config !== undefined) env.SPLITTIME_CONFIG = variables.config
  return variables
}

function parseSlow(text: string): number {
  const [, amount, unit = ''] = /^(\d+\.?\d*|\.\d+) ?(us|ms|s|m|h|d)$/.exec(text.trim()) ?? []
  if (amount !== undefined) return Number(amount) * (UNITS_MS[unit] as number)
  throw new Error(`SPLITTIME_SLOW takes a duration with a unit, such as 250ms or 2s, not ${JSON.stringify(text)}`)
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text.trim()) && Number(text) <= 65_535) return Number(text)
  throw new Error(`SPLITTIME_METRICS_PORT takes a port from 0 to 65535, such as 9464, not ${JSON.stringify(text)}`)
}

/** Returns the absolute path. The file itself is created only by a process that has a server. */
export function checkLogFile(name: string, path: string): string {
  const file = resolve(path)
  try {
    const stats = statSync(file, { throwIfNoEntry: false })
    if (stats?.isDirectory()) throw Object.assign(new Error(), { code: 'it is a folder' })
    accessSync(stats === undefined ? dirname(file) : file, constants.W_OK)
    return file
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code
    throw new Error(`${name}: cannot write to ${file} (${reason}). Name a file in a folder that you can write to`)
  }
}

/** Returns the absolute path. The module itself is loaded only by a process that has a server. */
export function checkConfigFile(name: string, path: string): string {
  const file = resolve(path)
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return file
  throw new Error(`${name}: there is no file ${file}. Name a module whose default export is the timing options`)
}

/** Ends the process with the message alone: a stack trace would point into splittime, not at the setting. */
export function failStartUp(error: unknown): never {
  writeSync(2, `splittime: ${(error as Error).message.replace(/^splittime: /, '')}\n`)
  process.exit(1)
}
