import { type Block, type Cell, renderPage, type Section } from '../../page/page.js'
import type { Durations } from '../summary/durations.js'
import type { Report, RouteFigures } from '../summary/summary.js'
import type { Timeline } from '../summary/timeline.js'
import { FIGURE_COLUMNS, figureCells, headline, SLOW_COLUMNS, slowCells } from './report-parts.js'
import { formatClock, formatCount, formatDay, formatDuration, formatMoment, formatShare } from './units.js'

const CHARTED_ROUTES = 12
const DAY_MS = 86_400_000
const PERCENTILES = [50, 95, 99]

interface PageContent {
  report: Report
  notes: string[]
  /** The names of the inputs. */
  names: string[]
  durations: Durations
  timeline: Timeline
}

const nameOf = ({ method, route }: RouteFigures): string => `${method} ${route}`

function headlineFigures({ total }: Report): Block {
  return {
    kind: 'figures',
    figures: [
      { label: 'Requests', value: formatCount(total.count) },
      { label: 'Errors', value: formatShare(total.errorRate), tone: total.errorRate ? 'bad' : undefined },
      { label: 'Aborted', value: formatShare(total.abortRate), tone: total.abortRate > 0 ? 'warn' : undefined },
      { label: 'p50', value: formatDuration(total.p50Ms) },
      { label: 'p95', value: formatDuration(total.p95Ms) },
      { label: 'p99', value: formatDuration(total.p99Ms), detail: `max ${formatDuration(total.maxMs)}` },
    ],
  }
}

function routeRow(route: RouteFigures): Cell[] {
  const [count = '', errors = '', ...rest] = figureCells(route, route.timeShare)
  return [route.method, route.route, count, { text: errors, tone: route.errorRate ? 'bad' : undefined }, ...rest]
}

function routesSection({ routes }: Report): Section {
  const charted = routes.slice(0, CHARTED_ROUTES)
  const which = routes.length > charted.length ? `, for the ${charted.length} routes that take most` : ''
  return {
    title: 'Routes',
    blocks: [
      {
        kind: 'bars',
        title: `Share of total time${which}`,
        unit: '%',
        bars: charted.map(route => ({
          label: nameOf(route),
          value: (route.timeShare ?? 0) * 100,
          text: formatShare(route.timeShare),
        })),
      },
      {
        kind: 'groups',
        title: 'Time to completion (logarithmic)',
        unit: 'ms',
        scale: 'log',
        series: ['p50', 'p95', 'p99'],
        groups: charted.map(route => ({
          label: nameOf(route),
          values: [route.p50Ms ?? 0, route.p95Ms ?? 0, route.p99Ms ?? 0],
        })),
      },
      {
        kind: 'table',
        columns: [{ title: 'method' }, { title: 'route', shrinks: true }, ...FIGURE_COLUMNS],
        rows: routes.map(routeRow),
      },
    ],
  }
}

function overTime(timeline: Timeline): Block[] {
  const { stepMs } = timeline
  const steps = timeline.steps()
  if (steps.length < 2) return []
  const labels = steps.map(({ time }) => {
    if (stepMs >= DAY_MS) return formatDay(time)
    return steps.length * stepMs > DAY_MS ? formatMoment(time).slice(5, -3) : formatClock(time).slice(0, 8)
  })
  const percentiles = PERCENTILES.map(percent => ({
    name: `p${percent}`,
    points: steps.map(({ durations }) => durations && { value: durations.percentile(percent) }),
  }))
  const counts = [{ name: 'requests', points: steps.map(({ durations }) => ({ value: durations?.count ?? 0 })) }]
  const step = formatDuration(stepMs).replace(/\.0+(?=\D)/, '')
  return [
    { kind: 'lines', title: 'Time to completion, over time', unit: 'ms', steps: labels, series: percentiles },
    { kind: 'lines', title: `Requests in each ${step}`, unit: '', steps: labels, series: counts },
  ]
}

/** The report as one self-contained HTML page. */
export function formatPage({ report, notes, names, durations, timeline }: PageContent): string {
  const { p50Ms, p95Ms, p99Ms } = report.total
  const distribution: Block = {
    kind: 'distribution',
    title: 'Distribution of the time to completion',
    unit: 'ms',
    bins: durations.bins(),
    markers: [
      { label: 'p50', value: p50Ms ?? 0 },
      { label: 'p95', value: p95Ms ?? 0 },
      { label: 'p99', value: p99Ms ?? 0 },
    ],
  }
  const slowest: Block[] = [
    { kind: 'table', columns: SLOW_COLUMNS, rows: report.slowest.map(slowCells) },
    { kind: 'note', text: 'For the story of one of them: splittime tail FILE --id ID' },
  ]
  const sections = [
    routesSection(report),
    { title: 'Slowest requests', blocks: slowest },
    { title: 'All requests', blocks: [distribution, ...overTime(timeline)] },
  ]
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  const note: Block = { kind: 'note', text: notes.join(' ') }
  return renderPage({
    title: 'Request times',
    subtitle: `${headline(report)} (${zone}), from ${names.join(', ')}`,
    lead: report.records > 0 ? [headlineFigures(report), note] : [note],
    sections: report.records > 0 ? sections : [],
  })
}
