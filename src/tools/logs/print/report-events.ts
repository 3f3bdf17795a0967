// The sections of the terminal's report that tell what happened: changes, errors, and what to fix first.
import { countOf, formatCount, formatMoment } from '../../numbers/format.js'
import { type Colours, printable } from '../../terminal/text.js'
import { clip } from '../../terminal/width.js'
import type { Change } from '../changes/change.js'
import type { ErrorGroup } from '../summary/errors.js'
import { findingsOf } from '../summary/findings.js'
import type { Report } from '../summary/summary.js'
import { describeChange } from './changes.js'
import { formatFinding } from './findings.js'
import { safe } from './message.js'

const FINDINGS = 3
const ROUTES_OF_AN_ERROR = 3
const INDENT = ' '.repeat(8)

const momentOf = (iso: string): string => formatMoment(Date.parse(iso))
const isWorse = ({ kind }: Change): boolean => kind === 'slower' || kind === 'failing'

/** A titled section, or no lines if it has no rows. `left` is how many items were left out. */
export function section(title: string, rows: string[], left: number, noun: string, colours: Colours): string[] {
  if (rows.length === 0) return []
  const more = left > 0 ? [colours.dim(`and ${countOf(left, `more ${noun}`)}; --json has them all`)] : []
  return ['', colours.bold(title), ...rows, ...more]
}

/** Changes and deploys by time. Of too many changes, those for the worse that touch most requests are shown. */
export function changeLines({ changes, deploys }: Report, most: number, width: number, colours: Colours): string[] {
  const fit = (text: string): string => clip(printable(text), width)
  const shown = changes
    .toSorted((a, b) => Number(isWorse(b)) - Number(isWorse(a)) || b.after.count - a.after.count)
    .slice(0, most)
  const ofChanges = shown.map(change => {
    const { time, kind, method, route, why, deploy } = change
    const paint = isWorse(change) ? colours.red : colours.green
    const details = [`${describeChange(change)}${deploy ? ', at the deploy' : ''}`, ...(why ? [why] : [])]
    const heading = fit(`${momentOf(time)}  ${kind.padEnd(9)}  ${method} ${route}`).replace(kind, paint)
    return { time, lines: [heading, ...details.map(detail => fit(INDENT + detail))] }
  })
  const ofDeploys = deploys
    .filter((deploy, index) => index >= deploys.length - most || shown.some(change => change.deploy === deploy))
    .map(({ time, label }) => ({ time, lines: [colours.cyan(fit(`${momentOf(time)}  deploy     ${label}`))] }))
  const rows = [...ofDeploys, ...ofChanges].sort((a, b) => Date.parse(a.time) - Date.parse(b.time))
  return section(
    'What changed',
    rows.flatMap(row => row.lines),
    changes.length - shown.length,
    'change',
    colours,
  )
}

function errorRows(group: ErrorGroup, width: number, colours: Colours): string[] {
  const { type, message, example, where, count, first, last, routes, reqId, isNew } = group
  const fit = (text: string): string => clip(safe(text), width)
  const names = routes.slice(0, ROUTES_OF_AN_ERROR).map(({ method, route }) => `${method} ${route}`)
  const times = first === null || last === null ? [] : [momentOf(first), momentOf(last)]
  // The day is not repeated.
  const seen =
    times[0] === times[1] ? times[0] : `${times[0]} to ${times[1]?.replace(times[0]?.slice(0, 11) ?? '', '')}`
  const details = [
    where && `at ${where}`,
    `on ${names.join(', ')}${routes.length > names.length ? ' and others' : ''}`,
    seen && `seen ${seen}`,
    reqId && `latest ${reqId}${example === message ? '' : `: ${example}`}`,
  ]
  const heading = fit(
    `${formatCount(count).padStart(6)}  ${isNew ? 'NEW ' : ''}${type === null ? '' : `${type}: `}${message}`,
  )
  return [
    isNew ? colours.bold(colours.red(heading)) : heading,
    ...details.flatMap(detail => (detail ? colours.dim(fit(INDENT + detail)) : [])),
  ]
}

/** New errors first, and then the most frequent. */
export function errorLines({ errors }: Report, most: number, width: number, colours: Colours): string[] {
  const shown = errors.toSorted((a, b) => Number(b.isNew) - Number(a.isNew)).slice(0, most)
  const rows = shown.flatMap(group => errorRows(group, width, colours))
  return section('Errors', rows, errors.length - shown.length, 'error', colours)
}

export function findingLines(report: Report, width: number, colours: Colours): string[] {
  const rows = findingsOf(report, FINDINGS).flatMap(formatFinding)
  return section(
    'What to fix first',
    rows.map(row => clip(row, width)),
    0,
    'finding',
    colours,
  )
}
