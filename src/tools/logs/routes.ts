import type { RequestRecord } from './entry.js'

export const UNMATCHED = '(unmatched)'
export const UNKNOWN = '(unknown)'

const MOST_SEGMENTS = 12
const LONGEST_SEGMENT = 64
/** A number or date; hexadecimal, such as a UUID; a long token with digits in it; an e-mail address. */
const IDENTIFIER = /^\d[\d.,:_-]*$|^(?=.*\d)[\da-f-]{8,}$|^(?=(?:\D*\d){3})[\w=-]{16,}$|.(?:@|%40)./i

/** A template for a raw path: `/orders/1042` is taken for `/orders/:id`. */
function guessRoute(path: string): string {
  const segments = path.split('/', MOST_SEGMENTS + 2)
  if (segments.length > MOST_SEGMENTS + 1) segments[MOST_SEGMENTS + 1] = '**'
  return segments
    .map(segment => (segment.length > LONGEST_SEGMENT || IDENTIFIER.test(segment) ? ':id' : segment))
    .join('/')
}

/** The route that a record is counted under. */
export function routeOf(record: RequestRecord): string {
  if (record.route !== undefined) return record.route
  if (!record.foreign) return UNMATCHED
  if (record.path === '') return UNKNOWN
  const guess = guessRoute(record.path)
  // A 404 with an ID in it is likely a route's own answer. The others are typing errors and scanners, without end.
  return record.status === 404 && !guess.includes('/:id') ? UNMATCHED : guess
}
