import type { RequestRecord } from './entry.js'

export const UNMATCHED = '(unmatched)'
export const UNKNOWN = '(unknown)'

const MOST_SEGMENTS = 12
const LONGEST_SEGMENT = 64
/** A whole segment: a number or date; hexadecimal, such as a UUID; a long token with digits in it; an e-mail address. */
const IDENTIFIER = new RegExp(
  String.raw`/(?:\d[\d.,:_-]*|(?=[a-f-]*\d)[\da-f-]{8,}|(?=(?:[a-z_=-]*\d){3})[\w=-]{16,}|[^/]{${LONGEST_SEGMENT + 1},}|[^/]+(?:@|%40)[^/]+)(?![^/])`,
  'gi',
)
const TOO_DEEP = new RegExp(`^((?:/[^/]*){${MOST_SEGMENTS}})/.*`, 's')

/** A template for a raw path: `/orders/1042` is taken for `/orders/:id`. */
const guessRoute = (path: string): string => path.replace(TOO_DEEP, '$1/**').replace(IDENTIFIER, '/:id')

/** The route that a record is counted under. */
export function routeOf(record: RequestRecord): string {
  if (record.route !== undefined) return record.route
  if (!record.foreign) return UNMATCHED
  if (record.path === '') return UNKNOWN
  const guess = guessRoute(record.path)
  // A 404 with an ID in it is likely a route's own answer. The others are typing errors and scanners, without end.
  return record.status === 404 && !guess.includes('/:id') ? UNMATCHED : guess
}
