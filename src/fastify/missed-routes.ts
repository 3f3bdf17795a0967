import type { FastifyInstance } from 'fastify'
import { narrow, type PathMapping } from '../chain/paths/mapping.js'
import { compilePattern, endsInLoneStar } from '../chain/paths/pattern.js'
import type { RouterRules } from '../chain/paths/request-path.js'
import { RouteTemplate } from '../chain/paths/template.js'
import { declaredRoutes } from './declared-routes.js'

const MAX_ROUTES_SHOWN = 3

/**
 * A final `*` matches any depth in a Fastify route, but only one segment in a path pattern. Warns about the routes that
 * an interceptor misses because of this difference.
 */
export function missedRouteWarnings(
  scope: FastifyInstance,
  entry: PathMapping & { name: string },
  rules: RouterRules,
): string[] {
  const shallow = entry.includes.filter(endsInLoneStar)
  if (shallow.length === 0) return []
  const routes = declaredRoutes(scope)
    .map(url => url.replace(/\|:\w+/g, ''))
    .filter(url => url.startsWith(scope.prefix))
  return shallow.flatMap(({ source }) => {
    const deeper = compilePattern(`${source}/*/**`, rules.ignoreCase)
    const missed = routes.filter(url => {
      // A wildcard route has paths of every depth: try one that is deep enough.
      const sample = url.replace(/\*$/, '/:any'.repeat(deeper.segments.length).slice(1))
      const template = new RouteTemplate(sample, rules)
      const intended =
        template.matchesPattern(deeper) === true && narrow({ ...entry, includes: [] }, template) !== false
      return intended && narrow({ ...entry, excludes: [] }, template) !== true
    })
    if (missed.length === 0) return []
    const list =
      missed.slice(0, MAX_ROUTES_SHOWN).join(', ') +
      (missed.length > MAX_ROUTES_SHOWN ? ` and ${missed.length - MAX_ROUTES_SHOWN} more` : '')
    return `${entry.name} is mapped to "${source}", where * is one segment, so it misses deeper paths of ${list}. Use "${source}*" to cover them`
  })
}
