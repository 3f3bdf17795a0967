import { withoutRegexes } from '../../wire/target.js'
import { ANY, matches, matchesEverything, type Pattern, type SegmentTest, segmentMatches } from './pattern.js'
import { decodedParts, normalisedPaths, type RouterRules, type SplitPath, splitPath, toPath } from './request-path.js'

/** A segment that holds a parameter, so its text is known only when a request comes. */
const PARAMETER = null
type Part = string | typeof PARAMETER

/** Stands for a parameter that is empty, which the router allows and Spring's `{id}` would not match. */
const EMPTY_PARAMETER = '\0'

const alwaysMatches = (test: SegmentTest, part: Part): boolean =>
  part === PARAMETER ? test === ANY : segmentMatches(test, part)
const canMatch = (test: SegmentTest, part: Part): boolean => part === PARAMETER || segmentMatches(test, part)

/** What a route's URL says about the paths that reach it. With no URL it stands for unmatched requests. */
export class RouteTemplate {
  readonly rules: RouterRules
  readonly wildcard: boolean
  readonly #parts: Part[]
  /** Every form that a path can take: two with an optional parameter, and none when there is no end to them. */
  readonly #shapes: SplitPath<Part>[] = []

  constructor(url: string | undefined, rules: RouterRules) {
    const plain = withoutRegexes(url ?? '')
    this.rules = rules
    this.wildcard = plain.endsWith('*')
    this.#parts = splitPath(plain, rules).map(part => {
      if (part.replaceAll('::', '').includes(':')) return PARAMETER
      return (rules.ignoreCase ? part.toLowerCase() : part).replaceAll('::', ':')
    })
    if (url === undefined || this.wildcard) return
    this.#shapes.push(toPath(this.#parts, rules))
    if (/\/:[^/]*\?\/?$/.test(plain)) {
      const shorter = this.#parts.toSpliced(this.#parts.lastIndexOf(PARAMETER), 1)
      this.#shapes.push(toPath(shorter.length > 0 ? shorter : [''], rules))
    }
  }

  /** Whether the pattern matches all of this route's paths, none of them, or (undefined) only some. */
  matchesPattern(pattern: Pattern): boolean | undefined {
    if (matchesEverything(pattern)) return true
    if (this.#shapes.length === 0) return undefined
    if (this.#shapes.every(shape => matches(pattern, shape, alwaysMatches))) return true
    // An empty last parameter looks like a trailing slash, but `interpretations` turns it back into a segment.
    return this.#shapes.some(shape => matches(pattern, shape, canMatch)) ? undefined : false
  }

  /** Every way to read the path of a request that came to this route. The router's own is first. */
  interpretations(path: string): SplitPath[] {
    const parts = decodedParts(path, this.rules)
    const filled = parts.map((part, at) => (part === '' && this.#parts[at] === PARAMETER ? EMPTY_PARAMETER : part))
    const routed = toPath(filled, this.rules)
    return this.wildcard ? [routed, ...normalisedPaths(path, parts, this.rules)] : [routed]
  }
}
