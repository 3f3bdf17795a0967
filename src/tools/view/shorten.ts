const HEAD_LENGTH = 70
const TAIL_LENGTH = 150
/** The list of columns in a query, when it is long. ORMs name every column. */
const COLUMNS = /\b(select (?:(?! from ).){20})(?:(?! from ).){60,2000}(?= from )/i

/** Drops the middle of a long text. Routes and queries that start alike differ at the end, as in a `where` clause. */
export function shorten(whole: string): string {
  const text = whole.replace(COLUMNS, '$1…')
  if (text.length <= HEAD_LENGTH + TAIL_LENGTH + 3) return text
  return `${text.slice(0, HEAD_LENGTH)} … ${text.slice(-TAIL_LENGTH)}`
}
