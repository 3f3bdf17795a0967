import { countOf, formatCount, formatDuration } from '../../numbers/format.js'
import { printable } from '../../terminal/text.js'
import type { Finding } from '../summary/findings.js'

const INDENT = ' '.repeat(8)

/** A line with its cost, its cause and its route, and then a line each for the detail and the app's line. */
export function formatFinding({ tag, totalMs, count, heldUp, route, detail, where }: Finding): string[] {
  const victims = tag === 'cpu' && heldUp ? ` (${formatCount(heldUp)} of them held up by it)` : ''
  const amount = countOf(count, tag === 'stall' ? 'stall' : 'request') + victims
  const what = tag === 'route' ? `${route}, ${amount}` : `${tag}, ${amount}${route && `, worst on ${route}`}`
  return [
    `${formatDuration(totalMs).padStart(6)}  ${what}`,
    detail && detail !== where && INDENT + detail,
    where && (detail === where || !detail.includes(where)) && `${INDENT}at ${where}`,
  ].flatMap(line => (line ? printable(line) : []))
}
