import { unescape as decodePercent } from 'node:querystring'
import { UsageError } from '../../src/tools/terminal/flags.js'
import { parseHeaderFlags } from '../headers.js'
import { parseConnections, parseSpan, parseWarmup } from '../settings.js'
import { BUDGET_KEYS, type Budgets, parsePositive, RULES } from './budgets.js'
import { mappingAt, readPlanFile, textAt, type YamlMapping } from './plan-file.js'
import { filledAt, type PlannedRequest, readBudgets, readHeaders, readRequests } from './requests.js'
import { Variables } from './variables.js'

const text = { type: 'string' } as const

/** The flags that only this job has. */
export const BUDGET_FLAGS = {
  url: text,
  plan: text,
  profile: text,
  set: { type: 'string', multiple: true },
  method: text,
  body: text,
  expect: text,
  duration: text,
  rate: text,
  timeout: text,
  metrics: text,
  'max-p50': text,
  'max-p99': text,
  'max-error-rate': text,
  'min-throughput': text,
} as const

type BudgetTextFlag = Exclude<keyof typeof BUDGET_FLAGS, 'set'> | 'connections' | 'warmup'
export type BudgetFlags = Partial<Record<BudgetTextFlag, string>> & { set?: string[]; header?: string[] }

export interface BudgetSettings {
  /** The URL as it may be shown: no credentials, no query string, nothing from --set or the environment. */
  target: string
  profile?: string
  durationMs: number
  connections: number
  rate?: number
  warmup: number
  timeoutMs: number
}

export interface Plan {
  settings: BudgetSettings
  url: URL
  requests: PlannedRequest[]
  budgets: Budgets
  metrics?: { url: URL; headers: Record<string, string>; required: boolean }
}

const SETTINGS = ['url', 'duration', 'connections', 'rate', 'warmup', 'timeout', 'metrics'] as const
const KEYS = [...SETTINGS, 'headers', 'requests', 'budgets', 'variables', 'profiles']
const REQUEST_FLAGS = ['method', 'body', 'expect'] as const
const FLAG_OF = { p50: 'max-p50', p99: 'max-p99', errorRate: 'max-error-rate', throughput: 'min-throughput' } as const

function readVariables(file: YamlMapping, flags: BudgetFlags): Variables {
  const entries = (value: unknown, place: string): [string, string][] =>
    Object.entries(mappingAt(value, place)).map(([name, item]) => [name, textAt(item ?? '', `${place}.${name}`)])
  const profiles = mappingAt(file.profiles, `${flags.plan}: profiles`)
  const names = Object.keys(profiles).join(', ')
  const { profile } = flags
  if (profile !== undefined && !Object.hasOwn(profiles, profile)) {
    throw new UsageError(`--profile: ${flags.plan} has no profile "${profile}". It has ${names || 'none'}`)
  }
  const planned = new Map([
    ...entries(file.variables, `${flags.plan}: variables`),
    ...(profile === undefined ? [] : entries(profiles[profile], `${flags.plan}: profiles.${profile}`)),
  ])
  const set = (flags.set ?? []).map((pair): [string, string] => {
    const equals = pair.indexOf('=')
    if (equals < 1) throw new UsageError('--set takes a name and a value, as in --set token=abc')
    return [pair.slice(0, equals), pair.slice(equals + 1)]
  })
  const hint = names && profile === undefined ? `, or choose a --profile: ${names}` : ''
  return new Variables(planned, new Map(set), hint)
}

function parseUrl(place: string, source: string, base?: string): URL {
  const url = URL.canParse(source, base) ? new URL(source, base) : undefined
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url
  throw new UsageError(`${place} takes a whole URL with http:// or https://, such as http://127.0.0.1:3000/student/1`)
}

/** Credentials in a URL become a header, as in curl, and leave the URL. */
function takeCredentials(url: URL): Record<string, string> {
  if (!url.username && !url.password) return {}
  const pair = `${decodePercent(url.username)}:${decodePercent(url.password)}`
  url.username = url.password = ''
  return { authorization: `Basic ${Buffer.from(pair).toString('base64')}` }
}

function readMetrics(place: string, source: string | undefined, target: URL, headers: object): Plan['metrics'] {
  if (source === 'off' || source === 'false') return undefined
  const url = parseUrl(place, source ?? '/metrics', target.origin)
  // The plan's headers are meant for the target alone.
  const shared = url.origin === target.origin ? headers : {}
  return { url, headers: { ...shared, ...takeCredentials(url) }, required: source !== undefined }
}

function requestList(file: YamlMapping, flags: BudgetFlags): unknown[] {
  const given = REQUEST_FLAGS.filter(flag => flags[flag] !== undefined)
  if (flags.plan === undefined) {
    const unexpected = (['profile', 'set'] as const).find(flag => flags[flag] !== undefined)
    if (unexpected) throw new UsageError(`--${unexpected} fills the variables of a plan, so it needs --plan`)
    // Flags have no variables, so whatever looks like one is escaped.
    return [Object.fromEntries(given.map(flag => [flag, flags[flag]?.replace(/\$\{[^{}]*\}/g, '$$$&')]))]
  }
  if (given[0]) throw new UsageError(`--${given[0]} goes with --url alone. In a plan, give the request a "${given[0]}"`)
  if (Array.isArray(file.requests) && file.requests.length > 0) return file.requests
  throw new UsageError(`${flags.plan} needs "requests", a list with at least one entry such as "- path: /health"`)
}

/** Everything that the job will do, from the flags and the plan file. A flag wins over the file. */
export function readPlan(flags: BudgetFlags): Plan {
  const file = flags.plan === undefined ? {} : mappingAt(readPlanFile(flags.plan), flags.plan, KEYS)
  const list = requestList(file, flags)
  const variables = readVariables(file, flags)
  const placeOf = (key: (typeof SETTINGS)[number]): string =>
    flags[key] === undefined ? `${flags.plan}: ${key}` : `--${key}`
  const setting = <T>(key: (typeof SETTINGS)[number], parse: (place: string, text: string) => T): T | undefined => {
    const source = flags[key] ?? (key in file ? filledAt(file[key], placeOf(key), variables) : undefined)
    return source === undefined ? undefined : parse(placeOf(key), source)
  }

  const url = setting('url', parseUrl)
  if (url === undefined)
    throw new UsageError(`${flags.plan} has no "url", and there is no default. Add one, or give --url`)
  const overrides = parseHeaderFlags(flags.header)
  const headers = {
    ...takeCredentials(url),
    ...readHeaders(file.headers, `${flags.plan}: headers`, variables, overrides),
  }
  const place = (index: number, key?: string): string =>
    flags.plan === undefined ? `--${key}` : `${flags.plan}: requests[${index}]${key ? `.${key}` : ''}`
  const requests = readRequests(list, { url, headers, overrides, variables, place })

  const budgets: Budgets = { errorRate: 0, ...readBudgets(file.budgets, `${flags.plan}: budgets`, variables) }
  for (const key of BUDGET_KEYS) {
    const source = flags[FLAG_OF[key]]
    if (source !== undefined) budgets[key] = RULES[key].parse(`--${FLAG_OF[key]}`, source)
  }
  const rate = setting('rate', parsePositive)
  const written = flags.url === undefined ? variables.fillPublic(String(file.url)) : url.href
  const settings = {
    target: written.replace(/^(\w+:\/\/)?[^/]*@/, '$1').replace(/[?#].*/s, ''),
    profile: flags.profile,
    durationMs: setting('duration', parseSpan) ?? 10_000,
    connections: setting('connections', parseConnections) ?? (rate === undefined ? 10 : 1000),
    rate,
    warmup: setting('warmup', parseWarmup) ?? 0,
    timeoutMs: setting('timeout', parseSpan) ?? 10_000,
  }
  const metrics = readMetrics(
    placeOf('metrics'),
    setting('metrics', (_, source) => source),
    url,
    { ...headers, ...overrides },
  )

  const [unknown] = variables.unknown()
  if (unknown !== undefined) throw new UsageError(`--set: this run uses no variable "${unknown}". Check its spelling`)
  if (flags.plan === undefined && requests[0]) requests[0].name += ` ${url.pathname}`
  return { settings, url, requests, budgets, metrics }
}
