import { countOf } from '../../numbers/format.js'
import { formatTable } from '../../terminal/table.js'
import { type Colours, printable } from '../../terminal/text.js'
import { cellsOf, clip, padEnd, widest } from '../../terminal/width.js'
import { shortId } from '../ids.js'
import type { Report } from '../summary/summary.js'
import { costTables } from './report-costs.js'
import { changeLines, errorLines, findingLines } from './report-events.js'
import { FIGURE_COLUMNS, figureCells, headline, SLOW_COLUMNS, slowCells } from './report-parts.js'

const GAP = 2
const NARROWEST_NAME = 12
const WIDEST_NAME = 72
const ROOM_FOR_A_REQUEST = 28
const LIVE_SLOWEST = 5
const LIVE_ROUTE_LINES = 9
const COSTS = { live: 3, terminal: 10, file: 50 }
const TERMINAL_TABLE_LINES = 60

const linesOf = (table: string): string[] => table.slice(0, -1).split('\n')

/** The heading, then the lines of each route. A name too long for its column gets a line of its own, as in `df`. */
function routeLines({ routes, total }: Report, width: number, colours: Colours): string[][] {
  const methodWidth = Math.min(7, widest(routes.map(route => route.method)))
  const names = ['route', ...routes.map(({ method, route }) => printable(`${method.padEnd(methodWidth)} ${route}`))]
  const rows = routes.map(route => figureCells(route, route.timeShare))
  if (routes.length > 1) {
    names.push('all')
    rows.push(figureCells(total, total.totalMs && 1))
  }
  const table = linesOf(formatTable(FIGURE_COLUMNS, rows, colours))
  const room = width - GAP - (table.at(-1)?.length ?? 0)
  const nameWidth = Math.min(widest(names), WIDEST_NAME, Math.max(room, NARROWEST_NAME))

  return table.map((plain, index) => {
    const name = names[index] ?? ''
    const route = routes[index - 1]
    // The error rate is the first percentage of a row.
    const figures = route?.errorRate ? plain.replace(/\S+%/, colours.red) : plain
    const fits = cellsOf(name) <= nameWidth
    const line = `${padEnd(fits ? name : '', nameWidth + GAP)}${figures}`
    return fits ? [route ? line : colours.bold(line)] : [clip(name, width), line]
  })
}

/** On a narrow terminal the IDs are shortened, and then the last columns go, before a request's path is cut. */
function slowestLines({ slowest }: Report, width: number, colours: Colours): string[] {
  if (slowest.length === 0) return []
  let rows = slowest.map(slowCells)
  let columns = SLOW_COLUMNS.filter((_, index) => index < 4 || rows.some(row => row[index]))
  rows = rows.map(row => row.filter((_, index) => columns.some(column => column === SLOW_COLUMNS[index])))
  const isTooWide = (): boolean =>
    columns.reduce((sum, { title, shrinks }, index) => {
      const natural = widest([title, ...rows.map(row => row[index] ?? '')])
      return sum + GAP + (shrinks ? Math.min(natural, ROOM_FOR_A_REQUEST) : natural)
    }, -GAP) > width
  if (isTooWide()) rows = rows.map(row => row.with(3, shortId(row[3] ?? '')))
  while (isTooWide() && columns.length > 4) columns = columns.slice(0, -1)
  return ['', colours.bold('Slowest requests'), ...linesOf(formatTable(columns, rows, colours, width))]
}

/** The table of routes in at most `room` lines: those that take most time, and always the heading and the total. */
function routeTable(report: Report, width: number, room: number, colours: Colours): string[] {
  const [heading = [], ...routes] = routeLines(report, width, colours)
  const total = report.routes.length > 1 ? (routes.pop() ?? []) : []
  let left = room - heading.length - total.length
  if (routes.flat().length <= left) return [...heading, ...routes.flat(), ...total]
  const shown = routes.filter(lines => {
    left -= lines.length
    return left > 0
  })
  const more = colours.dim(`and ${countOf(routes.length - shown.length, 'more route')}; a pipe or a file gets them all`)
  return [...heading, ...shown.flat(), more, ...total]
}

export function formatReport(report: Report, notes: string[], width: number, colours: Colours): string {
  const most = width === Infinity ? COSTS.file : COSTS.terminal
  return [
    headline(report),
    '',
    ...routeTable(report, width, width === Infinity ? Infinity : TERMINAL_TABLE_LINES, colours),
    ...changeLines(report, most, width, colours),
    ...errorLines(report, most, width, colours),
    ...findingLines(report, width, colours),
    ...costTables(report, most, width, colours).flat(),
    ...slowestLines(report, width, colours),
    '',
    ...notes.map(note => colours.dim(printable(note))),
    '',
  ].join('\n')
}

/** As much of the report as a screen holds: the routes that take most time, and the other tables that fit. */
export function formatScreen(
  report: Report,
  status: string,
  width: number,
  height: number,
  colours: Colours,
): string[] {
  const top = [headline(report), colours.dim(clip(printable(status), width)), '']
  const costs = costTables(report, COSTS.live, width, colours)
  if (report.routes.length === 0) return [...top, 'Waiting for requests…', ...costs.flat()]
  const fewest = { ...report, slowest: report.slowest.slice(0, LIVE_SLOWEST) }
  const below: string[] = []
  const forRoutes = Math.min(report.routes.length + 2, LIVE_ROUTE_LINES)
  const events = [changeLines(report, COSTS.live, width, colours), errorLines(report, 1, width, colours)]
  for (const table of [...events, ...costs, slowestLines(fewest, width, colours)]) {
    if (top.length + forRoutes + below.length + table.length <= height) below.push(...table)
  }
  return [...top, ...routeTable(report, width, height - top.length - below.length, colours), ...below]
}
