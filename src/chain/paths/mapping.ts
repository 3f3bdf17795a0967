import { matches, type Pattern, segmentMatches } from './pattern.js'
import type { SplitPath } from './request-path.js'
import type { RouteTemplate } from './template.js'

/** The paths that an interceptor applies to. An empty `includes` means all paths. `excludes` takes priority. */
export interface PathMapping {
  includes: Pattern[]
  excludes: Pattern[]
}

/**
 * Decides as much as possible from a route's template. Returns true if the mapping applies to every request of the
 * route, false if to none, and otherwise the patterns that must still be tested against each request's path.
 */
export function narrow({ includes, excludes }: PathMapping, template: RouteTemplate): PathMapping | boolean {
  if (excludes.some(pattern => template.matchesPattern(pattern) === true)) return false
  const undecided = (pattern: Pattern): boolean => template.matchesPattern(pattern) === undefined
  const included = includes.length === 0 || includes.some(pattern => template.matchesPattern(pattern) === true)
  const remaining = { includes: included ? [] : includes.filter(undecided), excludes: excludes.filter(undecided) }
  if (!included && remaining.includes.length === 0) return false
  return included && remaining.excludes.length === 0 ? true : remaining
}

/** True if the mapping applies to any interpretation of the path, so that a guard runs when in doubt. */
export function applies({ includes, excludes }: PathMapping, interpretations: SplitPath[]): boolean {
  return interpretations.some(path => {
    const hit = (pattern: Pattern): boolean => matches(pattern, path, segmentMatches)
    return (includes.length === 0 || includes.some(hit)) && !excludes.some(hit)
  })
}
