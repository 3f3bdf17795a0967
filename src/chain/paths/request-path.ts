import { decodePart } from '../../wire/target.js'

/** The router's options that make two spellings one path. */
export interface RouterRules {
  ignoreCase: boolean
  ignoreTrailingSlash: boolean
  ignoreDuplicateSlashes: boolean
  semicolonEndsPath: boolean
}

export interface SplitPath<Segment = string> {
  segments: Segment[]
  /** Undefined when the router does not tell the two apart. */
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
    // The root keeps its slash under every option.
    trailingSlash: rules.ignoreTrailingSlash && !(trailingSlash && parts.length === 1) ? undefined : trailingSlash,
  }
}

/** The parts of a request's path as the router compares them, and as parameters receive them. */
export function decodedParts(path: string, rules: RouterRules): string[] {
  return splitPath(path, rules).map(part => {
    const decoded = decodePart(part)
    return rules.ignoreCase ? decoded.toLowerCase() : decoded
  })
}

const NEEDS_NORMALISING = /[%\\;]|\/\/|\/\./

/**
 * What else a path can mean to the handler of a wildcard route, which often hands it to a file system or another
 * server: with `%2F` and `\` as separators, `.` and `..` resolved, and with or without `;parameters`.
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
