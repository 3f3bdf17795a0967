import { withoutRegexes } from '../../wire/target.js'
import { ANY, matches, matchesEverything, type Pattern, type SegmentTest, segmentMatches } from './pattern.js'
import { decodedParts, normalisedPaths, type RouterRules, type SplitPath, splitPath, toPath } from './request-path.js'

/** A segment that holds a parameter. Its text is unknown until a request arrives. */
const PARAMETER = null
type TemplatePart = string | typeof PARAMETER

/** Placeholder for an empty parameter. The router allows one, but Spring's `{id}` would not match an empty segment. */
const EMPTY_PARAMETER = '\0'

const alwaysMatches = (test: SegmentTest, part: TemplatePart): boolean =>
  part === PARAMETER ? test === ANY : segmentMatches(test, part)
const canMatch = (test: SegmentTest, part: TemplatePart): boolean => part === PARAMETER || segmentMatches(test, part)

/** Describes the paths that can reach a route. Without a URL, it describes requests that match no route. */
export class RouteTemplate {
  readonly rules: RouterRules
  readonly wildcard: boolean
  readonly #parts: TemplatePart[]
  /** The forms of this route's paths: one, or two with an optional parameter. Empty if any path is possible. */
  readonly #shapes: SplitPath<TemplatePart>[] = []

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

  /**
   * True if the pattern matches all of this route's paths, false if none, and undefined if that depends on the path.
   */
  matchesPattern(pattern: Pattern): boolean | undefined {
    if (matchesEverything(pattern)) return true
    if (this.#shapes.length === 0) return undefined
    if (this.#shapes.every(shape => matches(pattern, shape, alwaysMatches))) return true
    // An empty last parameter looks like a trailing slash, but `interpretations` turns it back into a segment.
    return this.#shapes.some(shape => matches(pattern, shape, canMatch)) ? undefined : false
  }

  /** Every way to interpret the path of a request to this route. The router's interpretation comes first. */
  interpretations(path: string): SplitPath[] {
    const parts = decodedParts(path, this.rules)
    const filled = parts.map((part, at) => (part === '' && this.#parts[at] === PARAMETER ? EMPTY_PARAMETER : part))
    const routed = toPath(filled, this.rules)
    return this.wildcard ? [routed, ...normalisedPaths(path, parts, this.rules)] : [routed]
  }
}
