import type { RecordEntry } from './entry.js'

export const UNMATCHED = '(unmatched)'
export const UNKNOWN = '(unknown)'

const MAX_SEGMENTS = 12
const MAX_SEGMENT = 64
/** A whole segment: a number or date; hexadecimal, such as a UUID; a long token with digits in it; anything very long. */
const IDENTIFIER = new RegExp(
  String.raw`/(?:\d[\d.,:_-]*|(?=[^/]{8})(?:(?=[a-f-]*\d)[\da-f-]+|(?=[^/]{16})(?=(?:[a-z_=-]*\d){3})[\w=-]+|[^/]{${MAX_SEGMENT + 1},}))(?![^/])`,
  'gi',
)
const EMAIL_ADDRESS = /\/[^/]+(?:@|%40)[^/]+/g

/** A template for a raw path: `/orders/1042` is taken for `/orders/:id`. */
function guessRoute(path: string): string {
  let end = 0
  for (let count = 0; count < MAX_SEGMENTS && end !== -1; count++) end = path.indexOf('/', end + 1)
  const guess = (end === -1 ? path : `${path.slice(0, end)}/**`).replace(IDENTIFIER, '/:id')
  return guess.includes('@') || guess.includes('%40') ? guess.replace(EMAIL_ADDRESS, '/:id') : guess
}

/** The route that a record is counted under. */
export function routeOf(record: RecordEntry): string {
  if (record.route !== undefined) return record.route
  if (!record.foreign) return UNMATCHED
  if (record.path === '') return UNKNOWN
  const guess = guessRoute(record.path)
  // A 404 with an ID in its path probably came from a real route. Other 404s are typos and scanners, and are countless.
  return record.status === 404 && !guess.includes('/:id') ? UNMATCHED : guess
}
