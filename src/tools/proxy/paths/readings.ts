// The paths that an upstream might take one path for. The proxy cannot know which server is behind it.
import { routable } from './target.js'

const BLANK = '(?:%[01][\\da-f]|%20|%c2%85|%c2%a0)'
const DOT = '(?:\\.|%2e)'
// The look-behinds make each run be tried once, and not from each of its characters.
const OUTER_BLANKS = new RegExp(`(?<=/)${BLANK}+|(?<!${BLANK})${BLANK}+(?=/|$)`, 'gi')
const FINAL_DOTS = new RegExp(`(?<!${DOT})${DOT}+(?=/|$)`, 'gi')
const DOT_SEGMENT = new RegExp(`/${DOT}{1,2}(?=/|$)`, 'i')

/** What some server does to a path before it routes. Any of them may follow any other. */
const HABITS: ((path: string) => string)[] = [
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

/** No habit changes a path that has none of these. */
const UNUSUAL = /[%\\;#]|\/\/|\.(?:\/|$)/

/** Bounds the work for one request: 256 readings of a short path, and fewer of a long one. */
const MAX_CHARACTERS = 64 * 1024

const mostReadings = (path: string): number => Math.ceil(MAX_CHARACTERS / Math.max(path.length, 256))

/** The readings of a routable path, with the path itself first. It stops once there are too many. */
export function everyReadingOf(path: string): string[] {
  if (!UNUSUAL.test(path)) return [path]
  const readings = new Set([path])
  // A set's iterator also visits what is added on the way.
  for (const reading of readings) {
    if (readings.size > mostReadings(path)) break
    for (const habit of HABITS) readings.add(habit(reading))
  }
  return [...readings]
}

/**
 * The same, but undefined if there is no telling where the path leads: it has a dot segment in some reading, a bare
 * `#`, or too many readings.
 */
export function readingsOf(path: string): string[] | undefined {
  const readings = everyReadingOf(path)
  const unclear =
    path.includes('#') || readings.length > mostReadings(path) || readings.some(text => DOT_SEGMENT.test(text))
  return unclear ? undefined : readings
}
