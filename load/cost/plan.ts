import { mkdirSync } from 'node:fs'
import { parseInteger, UsageError } from '../../src/tools/terminal/flags.js'
import { parseHeaderFlags } from '../headers.js'
import { parseConnections, parseSpan, parseWarmup } from '../settings.js'
import { type Contender, chooseContenders } from './contenders.js'
import { STANDARD_PATH } from './protocol.js'

const text = { type: 'string' } as const

/** The flags that only this job has. */
export const COST_FLAGS = {
  only: { type: 'string', multiple: true },
  interceptors: text,
  path: text,
  processes: text,
  rounds: text,
  'round-time': text,
  'cpu-prof': text,
} as const

type CostTextFlag = Exclude<keyof typeof COST_FLAGS, 'only'> | 'connections' | 'warmup'
export type CostFlags = Partial<Record<CostTextFlag, string>> & { only?: string[]; header?: string[] }

export interface CostSettings {
  /** Without its query string. */
  path: string
  connections: number
  /** How many times each contender is started afresh. */
  processes: number
  /** For each process. */
  rounds: number
  roundMs: number
  warmup: number
  profiled: boolean
}

export interface CostPlan {
  /** Without `processes`, the run takes as many as fit in about two minutes. */
  settings: Omit<CostSettings, 'processes'> & { processes?: number }
  contenders: Contender[]
  headers: Record<string, string>
  path?: string
  interceptors?: string
  profileFolder?: string
}

function parsePath(source: string): string {
  const url = source.startsWith('/') ? new URL(`http://localhost${source}`) : undefined
  if (url && url.pathname !== '/metrics' && !url.pathname.includes('*')) return url.pathname + url.search
  throw new UsageError('--path takes one path to request, such as /app/orders/7: not a pattern, and not /metrics')
}

function makeFolder(folder: string): string {
  try {
    mkdirSync(folder, { recursive: true })
    return folder
  } catch (error) {
    throw new UsageError(`--cpu-prof takes a folder, and "${folder}" cannot be one: ${(error as Error).message}`)
  }
}

export function readCostPlan(flags: CostFlags): CostPlan {
  const only = flags.only?.flatMap(list => list.split(',')).map(name => name.trim())
  const path = flags.path === undefined ? undefined : parsePath(flags.path)
  const settings = {
    path: path?.split('?')[0] ?? STANDARD_PATH,
    connections: parseConnections('--connections', flags.connections ?? '50'),
    processes: flags.processes === undefined ? undefined : parseInteger('--processes', flags.processes, 1, 1000),
    rounds: parseInteger('--rounds', flags.rounds ?? '4', 1, 10_000),
    roundMs: parseSpan('--round-time', flags['round-time'] ?? '100ms'),
    warmup: parseWarmup('--warmup', flags.warmup ?? '10000'),
    profiled: flags['cpu-prof'] !== undefined,
  }
  return {
    settings,
    contenders: chooseContenders(only, flags.interceptors !== undefined),
    headers: parseHeaderFlags(flags.header),
    path,
    interceptors: flags.interceptors,
    profileFolder: flags['cpu-prof'] === undefined ? undefined : makeFolder(flags['cpu-prof']),
  }
}
