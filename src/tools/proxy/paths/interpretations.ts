// The ways in which an upstream might interpret a path. The proxy does not know which server is behind it.
import { routable } from './target.js'

const BLANK = '(?:%[01][\\da-f]|%20|%c2%85|%c2%a0)'
const DOT = '(?:\\.|%2e)'
// The look-behinds keep matching linear: a run is tried only from its first character.
const OUTER_BLANKS = new RegExp(`(?<=/)${BLANK}+|(?<!${BLANK})${BLANK}+(?=/|$)`, 'gi')
const FINAL_DOTS = new RegExp(`(?<!${DOT})${DOT}+(?=/|$)`, 'gi')
const DOT_SEGMENT = new RegExp(`/${DOT}{1,2}(?=/|$)`, 'i')

/** Normalisations that various servers apply before routing. They may be combined in any order. */
const NORMALISATIONS: ((path: string) => string)[] = [
  // WSGI and Go decode before they split.
  path => path.replace(/%2f/gi, '/'),
  // Windows, and the WHATWG URL parser.
  path => path.replaceAll('\\', '/'),
  path => path.replace(/%5c/gi, '/'),
  // Servlet containers drop a segment's parameters, some of them after decoding.
  path => path.replace(/;[^/]*/g, ''),
  path => path.replace(/%3b/gi, ';'),
  // Some servers cut the path at a semicolon, at a NUL, or at a `?` or `#` that appears after decoding.
  path => path.replace(/;.*/s, ''),
  path => path.replace(/%(?:00|3f|23).*/is, ''),
  path => path.replace(/\/{2,}/g, '/'),
  // A URL parser reads `//x/admin` as the path `/admin` on the host x.
  path => path.replace(/^\/{2,}[^/]*\/?/, '/'),
  // Routers that trim segments, and Windows file names.
  path => path.replace(OUTER_BLANKS, ''),
  path => path.replace(FINAL_DOTS, ''),
  // Double decoding, by a second server behind the upstream, and IIS's `%u002e` escapes.
  path => routable(path.replace(/%25(?:u00)?(?=[\da-f]{2})/gi, '%')),
]

/** A path without any of these is not changed by any normalisation. */
const UNUSUAL = /[%\\;#]|\/\/|\.(?:\/|$)/

/** Bounds the work for one request: 256 interpretations of a short path, and fewer of a long one. */
const MAX_CHARACTERS = 64 * 1024

const maxInterpretations = (path: string): number => Math.ceil(MAX_CHARACTERS / Math.max(path.length, 256))

/** All interpretations of a routable path, starting with the path itself. Stops early if there are too many. */
export function interpretationsOf(path: string): string[] {
  if (!UNUSUAL.test(path)) return [path]
  const interpretations = new Set([path])
  // A Set's iterator also visits items that are added during the loop.
  for (const interpretation of interpretations) {
    if (interpretations.size > maxInterpretations(path)) break
    for (const normalise of NORMALISATIONS) interpretations.add(normalise(interpretation))
  }
  return [...interpretations]
}

/**
 * Like `interpretationsOf`, but undefined if the path is unsafe to forward: some interpretation has a `.` or `..`
 * segment, the path has a literal `#`, or there are too many interpretations.
 */
export function safeInterpretationsOf(path: string): string[] | undefined {
  const interpretations = interpretationsOf(path)
  const unclear =
    path.includes('#') ||
    interpretations.length > maxInterpretations(path) ||
    interpretations.some(text => DOT_SEGMENT.test(text))
  return unclear ? undefined : interpretations
}
