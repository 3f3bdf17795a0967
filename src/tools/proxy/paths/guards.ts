// The chain matches patterns against one path, and the upstream may read another. This picks the path to give the chain.
import type { InterceptorRegistration, InterceptorRegistry } from 'splittime'
import { LogInterceptor } from 'splittime'
import { applies, type PathMapping } from '../../../chain/paths/mapping.js'
import { compilePattern, type Pattern } from '../../../chain/paths/pattern.js'
import { decodedParts, type RouterRules, type SplitPath, toPath } from '../../../chain/paths/request-path.js'
import { safeInterpretationsOf } from './interpretations.js'

/** Fastify's defaults, which the proxy's router has. */
const EXACT: RouterRules = {
  ignoreCase: false,
  ignoreTrailingSlash: false,
  ignoreDuplicateSlashes: false,
  semicolonEndsPath: false,
}

interface Guard extends PathMapping {
  /** `includes`, in any case. */
  includesAnyCase: Pattern[]
}

const parse = (path: string): SplitPath => toPath(decodedParts(path, EXACT), EXACT)

export class Guards {
  readonly #guards: Guard[] = []
  readonly #hasPrefix: boolean

  /** `hasPrefix`: the upstream has a path prefix, which no request may climb out of. */
  constructor(hasPrefix: boolean) {
    this.#hasPrefix = hasPrefix
  }

  /** A registry that passes everything on to the plugin's, and notes the patterns of whatever can stop a request. */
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
   * The path itself if it meets every guard that any of its interpretations would; else a candidate that does. Undefined if
   * there is none, and the request must be refused.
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

/** Many servers ignore case and a trailing slash, so inclusions do. Many do not, so exclusions hold only as written. */
function mayApply(guard: Guard, candidate: SplitPath): boolean {
  if (applies(guard, [candidate])) return true
  if (!applies({ includes: [], excludes: guard.excludes }, [candidate])) return false
  // By way of upper case, Java and .NET also take the long s for an s, and the dotless i for an i.
  const folds = [(text: string) => text.toLowerCase(), (text: string) => text.toUpperCase().toLowerCase()]
  const loose = folds.map(fold => ({ segments: candidate.segments.map(fold), trailingSlash: undefined }))
  return applies({ includes: guard.includesAnyCase, excludes: [] }, loose)
}

/** The plugin sees each call first, so that a bad pattern is refused in its words. */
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
