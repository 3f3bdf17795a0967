// The paths that an upstream might take one path for. The proxy cannot know which server is behind it.
import { routable } from './target.js'

const BLANK = '(?:%[01][\\da-f]|%20|%c2%85|%c2%a0)'
const DOT = '(?:\\.|%2e)'
// The look-behinds make each run be tried once, and not from each of its characters.
const OUTER_BLANKS = new RegExp(`(?<=/)${BLANK}+|(?<!${BLANK})${BLANK}+(?=/|$)`, 'gi')
const FINAL_DOTS = new RegExp(`(?<!${DOT})${DOT}+(?=/|$)`, 'gi')
const DOT_SEGMENT = new RegExp(`/${DOT}{1,2}(?=/|$)`, 'i')

/** What some server does to a path before it routes. Any of them may follow any other. */
const NORMALISATIONS: ((path: string) => string)[] = [
  // WSGI and Go decode before they split.
  path => path.replace(/%2f/gi, '/'),
  // Windows, and the WHATWG URL parser.
  path => path.replaceAll('\\', '/'),
  path => path.replace(/%5c/gi, '/'),
  // Servlet containers drop a segment's parameters, some of them after decoding.
  path => path.replace(/;[^/]*/g, ''),
  path => path.replace(/%3b/gi, ';'),
  // Others end the path there, or at a NUL, or at a delimiter that decoding has laid bare.
  path => path.replace(/;.*/s, ''),
  path => path.replace(/%(?:00|3f|23).*/is, ''),
  path => path.replace(/\/{2,}/g, '/'),
  // A URL parser takes `//x/admin` for the path `/admin` on the host x.
  path => path.replace(/^\/{2,}[^/]*\/?/, '/'),
  // Routers that trim segments, and Windows file names.
  path => path.replace(OUTER_BLANKS, ''),
  path => path.replace(FINAL_DOTS, ''),
  // A second decoding, by a server behind the upstream, or of IIS's `%u002e`.
  path => routable(path.replace(/%25(?:u00)?(?=[\da-f]{2})/gi, '%')),
]

/** No normalise changes a path that has none of these. */
const UNUSUAL = /[%\\;#]|\/\/|\.(?:\/|$)/

/** Bounds the work for one request: 256 interpretations of a short path, and fewer of a long one. */
const MAX_CHARACTERS = 64 * 1024

const maxInterpretations = (path: string): number => Math.ceil(MAX_CHARACTERS / Math.max(path.length, 256))

/** The interpretations of a routable path, with the path itself first. It stops once there are too many. */
export function interpretationsOf(path: string): string[] {
  if (!UNUSUAL.test(path)) return [path]
  const interpretations = new Set([path])
  // A set's iterator also visits what is added on the way.
  for (const interpretation of interpretations) {
    if (interpretations.size > maxInterpretations(path)) break
    for (const normalise of NORMALISATIONS) interpretations.add(normalise(interpretation))
  }
  return [...interpretations]
}

/**
 * The same, but undefined if there is no telling where the path leads: it has a dot segment in some interpretation, a bare
 * `#`, or too many interpretations.
 */
export function safeInterpretationsOf(path: string): string[] | undefined {
  const interpretations = interpretationsOf(path)
  const unclear =
    path.includes('#') ||
    interpretations.length > maxInterpretations(path) ||
    interpretations.some(text => DOT_SEGMENT.test(text))
  return unclear ? undefined : interpretations
}
