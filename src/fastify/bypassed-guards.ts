// Whatever answers from an early hook does so before a guard of a later stage has run. A guard is not moved ahead of
// it, because it may need the session that the same middleware loads. So the app is told.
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
  "Set its stage to 'onRequest', put it first in the order, and register splittime before that plugin; or exclude those paths from it"

/** The hooks in which @fastify/express and @fastify/middie run what `app.use()` was given. */
const RUNS_MIDDLEWARE = /^run(Connect|Middie)/

const warned = new WeakSet<InterceptorEntry>()

/** What every path that a pattern or a mount matches begins with. */
const fixedPart = (path: string): string => path.replace(/[*?:{(].*/s, '').toLowerCase()

function mountsOf(scope: FastifyInstance): unknown[] {
  return Object.getOwnPropertySymbols(scope)
    .filter(key => key.description?.endsWith('-middlewares') && Array.isArray(Reflect.get(scope, key)))
    .flatMap(key => (Reflect.get(scope, key) as unknown[][]).flatMap(([path]) => path))
}

/** A mount that is no string is a pattern, or a function that is used on all paths. */
function mayOverlap({ includes, excludes }: InterceptorEntry, mount: unknown): boolean {
  const below = typeof mount === 'string' ? fixedPart(`${mount.replace(/\/$/, '')}/`) : '/'
  const covers = (source: string): boolean =>
    source.toLowerCase() === `${fixedPart(source)}**` && below.startsWith(fixedPart(source))
  if (excludes.some(({ source }) => covers(source))) return false
  const starts = includes.map(({ source }) => fixedPart(`${source}/`))
  return starts.length === 0 || starts.some(start => start.startsWith(below) || below.startsWith(start))
}

/** At start-up: the guards that middleware can answer ahead of. */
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
      // An interceptor waits for those before it.
      stage = Math.max(stage, entry.stage)
      if (!entry.guards || stage <= reached || warned.has(entry)) continue
      warned.add(entry)
      const path = overlapping.find(mount => typeof mount === 'string')
      warnings.push(
        `${entry.name} runs after the middleware of app.use(${path ? `'${path}'` : ''}), and does not guard what that answers. ${ADVICE}`,
      )
    }
  }
  return warnings
}

/** At run time, once for each guard: some hook has served a request that the guard never saw. */
export function bypassedGuardWarnings({ exchange, steps, passed, stoppedBy, runningStep }: ChainState): string[] {
  const { status = 500, req, error } = exchange
  // A CORS preflight is meant to be answered ahead of any guard.
  if (status >= 300 || req.method === 'OPTIONS' || (stoppedBy ?? runningStep ?? error) !== undefined) return []
  return steps.slice(passed).flatMap(({ entry }) => {
    if (!entry.guards || warned.has(entry)) return []
    warned.add(entry)
    return `A plugin's hook answered ${status} before ${entry.name} had run, which so did not guard that request. ${ADVICE}`
  })
}
