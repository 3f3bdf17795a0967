import { existsSync } from 'node:fs'
import { UsageError } from '../../src/tools/terminal/flags.js'

/** How many Redis commands or SQL queries a request makes, in the contenders that make any. */
export const CALLS = 10
/** How many promises a request awaits, in the `awaits` contenders. */
export const AWAITS = 200

export interface Contender {
  name: string
  group: 'reference' | 'chain' | 'timing' | 'scale' | 'peer'
  description: string
  /** The `msg` of each line that it must log once for a request. */
  logs: string[]
  /** The histogram that must count each request once. */
  histogram?: string
  sendsId: boolean
  /** The base that its added time is measured against. Default: `bare`. A base names itself. */
  over?: string
  /** Whether `explain` is on. Such a contender must not block between turns, or that would be logged as a stall. */
  explains?: boolean
  /** How many calls its metrics must count for a request. */
  calls?: number
  /**
   * The share of `--warmup` that it gets. Default: 1. A large request runs its hot code many times, so it needs fewer.
   */
  warmupShare?: number
  /** Packages that only the checkout has. */
  needs?: string[]
}

const SILENT = { logs: [], sendsId: false }
const TIMED = { logs: ['completed'], histogram: 'http_server_request_duration_seconds', sendsId: true }
const PEER = {
  group: 'peer',
  histogram: 'http_request_duration_seconds',
  needs: ['fastify-metrics'] as string[],
} as const
const FASTIFYS_LINES = ['incoming request', 'request completed']
const WITH_CALLS = { over: 'calls', needs: ['ioredis'] }
const OTEL = {
  ...SILENT,
  group: 'peer',
  needs: ['@opentelemetry/instrumentation-http', '@opentelemetry/sdk-trace-node'] as string[],
} as const
const REALISTIC = { over: 'realistic', warmupShare: 0.25, needs: ['drizzle-orm', 'pg', 'graphql'] }
const ON_EXPRESS = { over: 'express', needs: ['express'] }

const noOps = <const K extends string, const N extends number>(kind: K, count: N) => ({
  ...SILENT,
  name: `${kind}-${count}` as const,
  group: 'chain' as const,
  description: `the chain alone, with ${count} ${kind} no-op interceptor${count === 1 ? '' : 's'}`,
})

const timed = <const N extends string>(name: N, description: string, group: 'timing' | 'scale' = 'timing') => {
  return { ...TIMED, name, group, description }
}

/** Each contender, and what it must log and count. They are set up in apps.ts and peers.ts. */
const CONTENDERS = [
  { ...SILENT, name: 'bare', group: 'reference', description: 'Fastify alone, with no logger' },
  {
    ...SILENT,
    name: 'uuid',
    group: 'reference',
    description: 'a UUID as the request ID, sent back in a header',
    sendsId: true,
  },
  { ...SILENT, name: 'chain', group: 'chain', description: 'the empty chain (timing: false)' },
  noOps('sync', 1),
  noOps('sync', 5),
  noOps('sync', 20),
  noOps('async', 1),
  noOps('async', 5),
  noOps('async', 20),
  {
    ...SILENT,
    name: 'mapped-100',
    group: 'chain',
    description: 'the chain alone, with 100 mapped no-ops of which one applies',
  },
  timed('default', 'splittime with no options: ID, one record, both histograms'),
  { ...timed('lines-all', "default, with lines: 'all'"), logs: ['calling', 'response', 'completed'] },
  timed('splits', "default, with splits: 'all' and serverTiming: true"),
  timed('values', 'default, with a RequestValue that the handler reads'),
  timed('timed-20', 'default, with 20 sync no-op interceptors, each of them timed'),
  { ...timed('logger', "default, with Fastify's logger on"), logs: [...FASTIFYS_LINES, 'completed'] },
  timed('logger-quiet', "default, with Fastify's logger on and fastifyLines: false"),
  { ...timed('explain', 'default, with explain: true'), explains: true },
  timed('custom', 'default, with the interceptors of --interceptors'),
  timed('routes-10', 'default, with 10 routes and 1 mapped no-op', 'scale'),
  timed('routes-1000', 'default, with 1,000 routes and 100 mapped no-ops of which one applies', 'scale'),
  { ...PEER, ...SILENT, name: 'fastify-metrics', description: 'fastify-metrics alone: no ID, no log' },
  {
    ...PEER,
    ...SILENT,
    name: 'promster',
    description: '@promster/fastify alone: no ID, no log',
    needs: ['@promster/fastify'],
  },
  {
    ...PEER,
    name: 'tuned',
    description: "a UUID sent back, one async pino line, fastify-metrics' histogram alone",
    logs: ['completed'],
    sendsId: true,
  },
  {
    ...PEER,
    name: 'stock',
    description: "a UUID sent back, Fastify's own logger, fastify-metrics",
    logs: FASTIFYS_LINES,
    sendsId: true,
  },
  { ...OTEL, name: 'otel', description: "OpenTelemetry's HTTP instrumentation, with spans batched and dropped" },
  { ...OTEL, name: 'otel-context', description: 'otel, with its context manager and propagators registered' },
  {
    ...SILENT,
    name: 'awaits',
    over: 'awaits',
    group: 'reference',
    description: `bare, with a handler that awaits ${AWAITS} promises`,
  },
  { ...timed('awaits-explain', 'awaits, with splittime and explain: true'), over: 'awaits', explains: true },
  { ...OTEL, name: 'awaits-otel', over: 'awaits', description: 'awaits, with otel' },
  { ...OTEL, name: 'awaits-otel-context', over: 'awaits', description: 'awaits, with otel-context' },
  {
    ...SILENT,
    ...REALISTIC,
    name: 'realistic',
    group: 'reference',
    description: `bare, with a GraphQL query that makes ${CALLS} SQL queries through Drizzle and pg`,
  },
  {
    ...timed('realistic-explain', 'realistic, with splittime and explain: true'),
    ...REALISTIC,
    explains: true,
    calls: CALLS,
  },
  {
    ...OTEL,
    ...REALISTIC,
    name: 'realistic-otel',
    description: 'realistic, with otel',
    needs: [...OTEL.needs, ...REALISTIC.needs],
  },
  {
    ...TIMED,
    ...WITH_CALLS,
    name: 'calls',
    group: 'reference',
    description: `default, with a handler that awaits ${CALLS} ioredis commands`,
  },
  { ...timed('calls-explain', 'calls, with explain: true'), ...WITH_CALLS, explains: true, calls: CALLS },
  { ...SILENT, ...ON_EXPRESS, name: 'express', group: 'reference', description: 'Express alone' },
  { ...timed('express-splittime', 'Express with timeServer'), ...ON_EXPRESS },
  {
    ...PEER,
    ...ON_EXPRESS,
    name: 'express-peers',
    description: 'Express with a UUID sent back, pino-http and express-prom-bundle',
    logs: ['request completed'],
    sendsId: true,
    needs: ['express', 'pino-http', 'express-prom-bundle'],
  },
] as const satisfies Contender[]

export type ContenderName = (typeof CONTENDERS)[number]['name']

const CONTENDER_NAMES: string[] = CONTENDERS.map(contender => contender.name)

/** Whether other contenders are measured against this one. A base has no added time. */
export const isBase = (name: string): boolean => CONTENDERS.some(({ over = 'bare' }: Contender) => over === name)

/** Looks only in splittime's own node_modules, because an application's copy of a package may be any version. */
function isAvailable({ needs = [] }: Contender): boolean {
  return needs.every(name => existsSync(new URL(`node_modules/${name}`, import.meta.resolve('splittime/package.json'))))
}

/** The contenders of a run, in the table's order. `bare` and each chosen contender's base are always included. */
export function chooseContenders(only: string[] | undefined, hasOwn: boolean): Contender[] {
  const all: Contender[] = CONTENDERS
  if (only === undefined && !hasOwn)
    return all.filter(contender => contender.name !== 'custom' && isAvailable(contender))
  for (const name of only ?? []) {
    const contender = all.find(candidate => candidate.name === name)
    if (!contender)
      throw new UsageError(`--only: there is no contender "${name}". Choose from ${CONTENDER_NAMES.join(', ')}`)
    if (!isAvailable(contender)) {
      throw new UsageError(
        `--only: ${name} needs ${contender.needs?.join(' and ')}, so it runs only in splittime's checkout, after npm ci`,
      )
    }
    if (name === 'custom' && !hasOwn) throw new UsageError('--only: custom needs --interceptors FILE')
  }
  const names = ['bare', ...(only ?? ['default']), ...(hasOwn ? ['custom'] : [])]
  const bases = all.filter(({ name }) => names.includes(name)).map(({ over }) => over)
  return all.filter(({ name }) => names.includes(name) || bases.includes(name))
}
