import { decodePart } from '../../wire/target.js'

/** The router options under which differently spelled paths are the same path. */
export interface RouterRules {
  ignoreCase: boolean
  ignoreTrailingSlash: boolean
  ignoreDuplicateSlashes: boolean
  semicolonEndsPath: boolean
}

export interface SplitPath<Segment = string> {
  segments: Segment[]
  /** Undefined when the router ignores trailing slashes. */
  trailingSlash: boolean | undefined
}

/** Splits a path or a route's template as the router does. A trailing slash leaves an empty last part. */
export function splitPath(path: string, rules: RouterRules): string[] {
  let text = rules.ignoreDuplicateSlashes ? path.replace(/\/{2,}/g, '/') : path
  if (rules.ignoreTrailingSlash && text.length > 1 && text.endsWith('/')) text = text.slice(0, -1)
  return (text.startsWith('/') ? text.slice(1) : text).split('/')
}

export function toPath<S>(parts: S[], rules: RouterRules): SplitPath<S> {
  const trailingSlash = parts.at(-1) === ''
  return {
    segments: trailingSlash ? parts.slice(0, -1) : parts,
    // The slash of the root path is never ignored.
    trailingSlash: rules.ignoreTrailingSlash && !(trailingSlash && parts.length === 1) ? undefined : trailingSlash,
  }
}

/** Splits and percent-decodes a request's path, as the router does before it matches. */
export function decodedParts(path: string, rules: RouterRules): string[] {
  return splitPath(path, rules).map(part => {
    const decoded = decodePart(part)
    return rules.ignoreCase ? decoded.toLowerCase() : decoded
  })
}

const NEEDS_NORMALISING = /[%\\;]|\/\/|\/\./

/**
 * The handler of a wildcard route often passes the path to a file system or another server, which may normalise it.
 * Returns the possible results: `%2F` and `\` as separators, `.` and `..` resolved, with and without `;parameters`.
 */
export function normalisedPaths(path: string, parts: string[], rules: RouterRules): SplitPath[] {
  if (!NEEDS_NORMALISING.test(path)) return []
  const separated = parts.flatMap(part => part.split(/[/\\]/))
  return [separated, separated.map(part => part.split(';', 1)[0] as string)].map(variant => {
    const kept: string[] = []
    for (const part of variant) {
      if (part === '..') kept.pop()
      else if (part !== '.' && part !== '') kept.push(part)
    }
    return toPath(variant.at(-1) === '' || kept.length === 0 ? [...kept, ''] : kept, rules)
  })
}
