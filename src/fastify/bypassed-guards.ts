// Warns when a guard can be bypassed: middleware or a hook may answer a request before the guard's stage is reached.
// splittime does not move the guard earlier by itself, as it may need a session that the same middleware loads.
import type { FastifyInstance } from 'fastify'
import type { InterceptorEntry } from '../chain/registry.js'
import type { ChainState } from '../chain/state.js'
import type { Internals } from './internals.js'

/** What the start-up check needs to know of an app's chain. */
interface ChainLayout {
  fastify: Internals
  stageOf(hook: object): number
  covering(scope: FastifyInstance): { entries: InterceptorEntry[] }[]
}

const ADVICE =
  "To guard such requests, set the interceptor's stage to 'onRequest', put it first in the order, and register splittime before that plugin. Otherwise exclude those paths from the interceptor"

/** The names of the hooks in which @fastify/express and @fastify/middie run middleware. */
const RUNS_MIDDLEWARE = /^run(Connect|Middie)/

const warned = new WeakSet<InterceptorEntry>()

/** The literal prefix of a pattern or a mount path, up to its first wildcard or parameter. */
const fixedPart = (path: string): string => path.replace(/[*?:{(].*/s, '').toLowerCase()

function mountsOf(scope: FastifyInstance): unknown[] {
  return Object.getOwnPropertySymbols(scope)
    .filter(key => key.description?.endsWith('-middlewares') && Array.isArray(Reflect.get(scope, key)))
    .flatMap(key => (Reflect.get(scope, key) as unknown[][]).flatMap(([path]) => path))
}

/** Whether the interceptor may apply below a mount. A mount that is not a string may match any path. */
function mayOverlap({ includes, excludes }: InterceptorEntry, mount: unknown): boolean {
  const below = typeof mount === 'string' ? fixedPart(`${mount.replace(/\/$/, '')}/`) : '/'
  const covers = (source: string): boolean =>
    source.toLowerCase() === `${fixedPart(source)}**` && below.startsWith(fixedPart(source))
  if (excludes.some(({ source }) => covers(source))) return false
  const starts = includes.map(({ source }) => fixedPart(`${source}/`))
  return starts.length === 0 || starts.some(start => start.startsWith(below) || below.startsWith(start))
}

/** At start-up: warns about each guard that runs after middleware on the same paths. */
export function middlewareWarnings(registered: FastifyInstance, chain: ChainLayout): string[] {
  const warnings: string[] = []
  for (const scope of chain.fastify.scopesFrom(registered)) {
    const mounts = mountsOf(scope)
    const hooks = chain.fastify.hooksBeforeHandler(scope)
    const at = hooks.findIndex(hook => RUNS_MIDDLEWARE.test(hook.name))
    if (at === -1) continue
    const reached = Math.max(0, ...hooks.slice(0, at).map(hook => chain.stageOf(hook)))
    const entries = chain.covering(scope).flatMap(registration => registration.entries)
    let stage = 0
    for (const entry of entries.toSorted((a, b) => a.rank - b.rank || 0)) {
      const overlapping = mounts.filter(mount => mayOverlap(entry, mount))
      if (overlapping.length === 0) continue
      // An interceptor cannot run before those that precede it in the order.
      stage = Math.max(stage, entry.stage)
      if (!entry.guards || stage <= reached || warned.has(entry)) continue
      warned.add(entry)
      const path = overlapping.find(mount => typeof mount === 'string')
      warnings.push(
        `${entry.name} runs after the middleware of app.use(${path ? `'${path}'` : ''}), so requests that the middleware answers are not guarded. ${ADVICE}`,
      )
    }
  }
  return warnings
}

/** At run time: warns, once for each guard, that a hook answered a request successfully before the guard ran. */
export function bypassedGuardWarnings({ exchange, steps, passed, stoppedBy, runningStep }: ChainState): string[] {
  const { status = 500, req, error } = exchange
  // A CORS preflight is meant to be answered ahead of any guard.
  if (status >= 300 || req.method === 'OPTIONS' || (stoppedBy ?? runningStep ?? error) !== undefined) return []
  return steps.slice(passed).flatMap(({ entry }) => {
    if (!entry.guards || warned.has(entry)) return []
    warned.add(entry)
    return `A plugin's hook answered ${status} before ${entry.name} had run, so that request was not guarded. ${ADVICE}`
  })
}
