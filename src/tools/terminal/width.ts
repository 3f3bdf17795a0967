import { createRequire } from 'node:module'

/** Latin letters, and the bars and signs that the commands draw: one cell each. */
const NARROW = /^[ -~\u00a0-\u00ac\u00ae-\u02ff…←─-▟]*$/

// Loaded lazily: that takes tens of milliseconds, and most logs have no wide characters.
let measure: ((text: string) => number) | undefined

/** The width of printable text in terminal cells. CJK characters and emoji take two, and combining marks none. */
export function cellsOf(text: string): number {
  if (NARROW.test(text)) return text.length
  measure ??= (createRequire(import.meta.url)('string-width') as typeof import('string-width')).default
  return measure(text)
}

const spaces = (text: string, width: number): string => ' '.repeat(Math.max(0, width - cellsOf(text)))

export const padEnd = (text: string, width: number): string => text + spaces(text, width)
export const padStart = (text: string, width: number): string => spaces(text, width) + text

export const widest = (texts: string[]): number => texts.reduce((most, text) => Math.max(most, cellsOf(text)), 0)

/** Shortens text to a width, ending it with an ellipsis. */
export function clip(text: string, width: number): string {
  if (width === Infinity) return text
  if (NARROW.test(text)) return text.length > width ? `${text.slice(0, width - 1)}…` : text
  let kept = ''
  let cells = 0
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    cells += cellsOf(segment)
    if (cells > width) return `${kept}…`
    if (cells < width) kept += segment
  }
  return text
}
