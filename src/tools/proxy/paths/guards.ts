// The upstream may interpret a path differently from the proxy: `/admin;x` may be `/admin` to it. So that this
// cannot bypass a guard, the chain is given a spelling of the path that triggers every guard that might apply.
import type { InterceptorRegistration, InterceptorRegistry } from 'splittime'
import { LogInterceptor } from 'splittime'
import { applies, type PathMapping } from '../../../chain/paths/mapping.js'
import { compilePattern, type Pattern } from '../../../chain/paths/pattern.js'
import { decodedParts, type RouterRules, type SplitPath, toPath } from '../../../chain/paths/request-path.js'
import { safeInterpretationsOf } from './interpretations.js'

/** The proxy's router uses Fastify's default options. */
const EXACT: RouterRules = {
  ignoreCase: false,
  ignoreTrailingSlash: false,
  ignoreDuplicateSlashes: false,
  semicolonEndsPath: false,
}

interface Guard extends PathMapping {
  /** `includes`, compiled to ignore case. */
  includesAnyCase: Pattern[]
}

const parse = (path: string): SplitPath => toPath(decodedParts(path, EXACT), EXACT)

export class Guards {
  readonly #guards: Guard[] = []
  readonly #hasPrefix: boolean

  /** `hasPrefix`: the upstream URL has a path prefix, which requests must not escape with `..`. */
  constructor(hasPrefix: boolean) {
    this.#hasPrefix = hasPrefix
  }

  /** Wraps the plugin's registry, to record the path patterns of each interceptor that can stop a request. */
  watch(registry: InterceptorRegistry): InterceptorRegistry {
    return {
      addInterceptor: interceptor => {
        const registration = registry.addInterceptor(interceptor)
        if (interceptor.preHandle === undefined || interceptor instanceof LogInterceptor) return registration
        const guard: Guard = { includes: [], excludes: [], includesAnyCase: [] }
        this.#guards.push(guard)
        return recordPatterns(registration, guard)
      },
    }
  }

  /**
   * Returns a spelling that triggers every guard that applies to any interpretation of the path, preferring the path
   * itself. Returns undefined if there is none, in which case the request must be refused.
   */
  pathToRoute(path: string): string | undefined {
    if (this.#guards.length === 0 && !this.#hasPrefix) return path
    const interpretations = safeInterpretationsOf(path)
    if (interpretations === undefined) return undefined
    const parsed = interpretations.map(parse)
    const required = this.#guards.filter(guard => parsed.some(candidate => mayApply(guard, candidate)))
    const meetsAll = (candidate: SplitPath): boolean => required.every(guard => applies(guard, [candidate]))
    if (meetsAll(parsed[0] as SplitPath)) return path
    return [...interpretations, ...interpretations.map(candidate => candidate.toLowerCase())]
      .flatMap(candidate => [candidate, candidate.endsWith('/') ? candidate.slice(0, -1) || '/' : `${candidate}/`])
      .find(candidate => meetsAll(parse(candidate)))
  }
}

/**
 * Servers differ on whether case and a trailing slash matter. To be safe, includes ignore both, and excludes must match
 * exactly.
 */
function mayApply(guard: Guard, candidate: SplitPath): boolean {
  if (applies(guard, [candidate])) return true
  if (!applies({ includes: [], excludes: guard.excludes }, [candidate])) return false
  // Java and .NET compare through upper case, where the long s (U+017F) equals s, and the dotless i (U+0131) equals i.
  const folds = [(text: string) => text.toLowerCase(), (text: string) => text.toUpperCase().toLowerCase()]
  const loose = folds.map(fold => ({ segments: candidate.segments.map(fold), trailingSlash: undefined }))
  return applies({ includes: guard.includesAnyCase, excludes: [] }, loose)
}

/** Calls the plugin's registration first, so that a malformed pattern gets the plugin's error message. */
function recordPatterns(registration: InterceptorRegistration, guard: Guard): InterceptorRegistration {
  const compile = (sources: (string | readonly string[])[], ignoreCase: boolean): Pattern[] =>
    sources.flat().map(source => compilePattern(source, ignoreCase))
  return {
    addPathPatterns(...patterns) {
      registration.addPathPatterns(...patterns)
      guard.includes.push(...compile(patterns, false))
      guard.includesAnyCase.push(...compile(patterns, true))
      return this
    },
    excludePathPatterns(...patterns) {
      registration.excludePathPatterns(...patterns)
      guard.excludes.push(...compile(patterns, false))
      return this
    },
    order(order) {
      registration.order(order)
      return this
    },
  }
}
