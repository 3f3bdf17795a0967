import { matches, type Pattern, segmentMatches } from './pattern.js'
import type { SplitPath } from './request-path.js'
import type { RouteTemplate } from './template.js'

/** The paths that an interceptor applies to: all when `includes` is empty, and never an excluded one. */
export interface PathMapping {
  includes: Pattern[]
  excludes: Pattern[]
}

/** For one route: always, never, or the patterns that are remaining for each request's path to settle. */
export function narrow({ includes, excludes }: PathMapping, template: RouteTemplate): PathMapping | boolean {
  if (excludes.some(pattern => template.matchesPattern(pattern) === true)) return false
  const undecided = (pattern: Pattern): boolean => template.matchesPattern(pattern) === undefined
  const included = includes.length === 0 || includes.some(pattern => template.matchesPattern(pattern) === true)
  const remaining = { includes: included ? [] : includes.filter(undecided), excludes: excludes.filter(undecided) }
  if (!included && remaining.includes.length === 0) return false
  return included && remaining.excludes.length === 0 ? true : remaining
}

/** One reading is enough, so that a guard errs on the side of running. */
export function applies({ includes, excludes }: PathMapping, interpretations: SplitPath[]): boolean {
  return interpretations.some(path => {
    const hit = (pattern: Pattern): boolean => matches(pattern, path, segmentMatches)
    return (includes.length === 0 || includes.some(hit)) && !excludes.some(hit)
  })
}
