import { countOf, formatNumber, withUnit } from '../../src/tools/numbers/format.js'
import type { BarData, Chart } from '../../src/tools/page/chart.js'
import type { Block, Cell, HeadlineFigures, Section } from '../../src/tools/page/static-page.js'
import { formatErrors, formatPercent, numberColumns } from '../format.js'
import { checksSection, type LoadReport } from '../outputs.js'
import { sum } from '../statistics.js'
import { BUDGET_KEYS, checkBudgets, RULES } from './budgets.js'
import type { LoadSummary } from './request-stats.js'
import type { BudgetResult } from './run.js'
import type { BucketQuantile, ServerSummary } from './server-view.js'

const PERCENTILES = ['p50', 'p90', 'p99'] as const
const PERCENTILE_COLUMNS = PERCENTILES.map(name => `${name} ms`)

const percentiles = ({ latency }: LoadSummary): (number | undefined)[] =>
  PERCENTILES.map(name => latency?.[`${name}Ms`].value)
const orDash = (value: number | undefined): string => (value === undefined ? '-' : formatNumber(value))

function headline({ total }: BudgetResult): HeadlineFigures {
  const figures = BUDGET_KEYS.map(key => {
    const { name, limit, format, measured } = RULES[key]
    const [bound, value] = [total.budgets[key], measured(total)]
    const [check] = checkBudgets({ [key]: bound }, total)
    return {
      label: key === 'throughput' ? `${name}, without errors` : name,
      value: value === undefined ? '-' : format(value),
      detail: bound === undefined ? 'no budget' : `${check?.passed ? 'held' : 'BROKEN'}: ${limit} ${format(bound)}`,
      tone: check && (check.passed ? ('good' as const) : ('bad' as const)),
    }
  })
  return { kind: 'figures', figures }
}

function latencyBars({ name, latency }: LoadSummary & { name: string }): BarData[] {
  if (latency === undefined) return []
  return PERCENTILES.map((percentile, index) => {
    const { value } = latency[`${percentile}Ms`]
    const tone = percentile === 'p99' ? undefined : 'muted'
    return { label: index === 0 ? name : '', value, text: `${percentile} ${withUnit(value, 'ms')}`, tone }
  })
}

function requestsSection({ settings, total, requests }: BudgetResult): Section {
  const row = (name: string, summary: LoadSummary): Cell[] => [
    name,
    formatNumber(summary.count),
    formatNumber(summary.throughput.value),
    { text: formatPercent(summary.errorRate.value), tone: summary.errorRate.value > 0 ? 'warn' : undefined },
    ...[...percentiles(summary), summary.latency?.maxMs].map(orDash),
  ]
  const rows = [
    ...requests.map(request => row(request.name, request)),
    ...(requests.length > 1 ? [row('all', total)] : []),
  ]
  const columns = [
    { title: 'request', shrinks: true },
    ...numberColumns('count', 'good req/s', 'errors', ...PERCENTILE_COLUMNS, 'max ms'),
  ]
  const { rate, connections, durationMs, profile } = settings
  const load =
    rate === undefined
      ? `over ${countOf(connections, 'connection')}, each sending as soon as it was answered`
      : `at a fixed ${formatNumber(rate)} req/s, over at most ${countOf(connections, 'connection')}`
  const blocks: Block[] = [
    { kind: 'table', columns, rows },
    {
      kind: 'note',
      text: `${formatNumber(durationMs / 1000)} s ${load}${profile ? `, with the profile ${profile}` : ''}. Throughput (good req/s) counts expected responses only, and leaves out errors.`,
    },
    ...requests
      .filter(request => sum(Object.values(request.errors)) > 0)
      .map(
        ({ name, errors }): Block => ({
          kind: 'note',
          tone: 'warn',
          text: `Errors of ${name}: ${formatErrors(errors)}`,
        }),
      ),
  ]
  if (requests.length > 1) {
    blocks.push({ kind: 'bars', title: 'Latency of each request', unit: 'ms', bars: requests.flatMap(latencyBars) })
  }
  return { title: 'Requests', blocks }
}

function serverSection({ server, total }: BudgetResult): Section[] {
  if (server === undefined) return []
  const range = ({ low, high }: BucketQuantile): string =>
    high === undefined ? `over ${formatNumber(low)}` : `${formatNumber(low)}–${formatNumber(high)}`
  const quantiles = (summary: ServerSummary): BucketQuantile[] => PERCENTILES.map(name => summary[`${name}Ms`])
  const row = (name: string, summary: ServerSummary): Cell[] => [
    name,
    formatNumber(summary.count),
    ...quantiles(summary).map(quantile =>
      quantile.high === undefined ? range(quantile) : `~${formatNumber(quantile.value)}`,
    ),
  ]
  const rows = [
    ['client', formatNumber(total.count), ...percentiles(total).map(orDash)],
    row('server', server),
    [
      'server, bucket edges',
      '',
      ...quantiles(server).map(quantile => ({ text: range(quantile), tone: 'muted' as const })),
    ],
    ...(server.routes.length > 1 ? server.routes : []).map(route =>
      row(`server, ${route.method} ${route.route ?? '(no route)'}`, route),
    ),
  ]
  const mismatch =
    server.count > total.count
      ? ' It counted more requests than were sent: it had other clients.'
      : ' It counted fewer requests than were sent: some never arrived, are not timed, or went to another instance.'
  const text = `The server's percentiles are estimates from its histogram: the true value is between the bucket's edges.${server.count === total.count ? '' : mismatch}`
  const columns = [{ title: 'seen by', shrinks: true }, ...numberColumns('count', ...PERCENTILE_COLUMNS)]
  return [
    {
      title: 'Client and server',
      blocks: [
        { kind: 'table', columns, rows },
        { kind: 'note', text },
      ],
    },
  ]
}

function charts({ total, timeline, distribution }: BudgetResult): Chart[] {
  if (total.latency === undefined) return []
  const steps = timeline.map(slice => `${formatNumber(slice.endMs / 1000)} s`)
  const line = (name: string, values: (number | undefined)[]) => ({
    name,
    points: values.map(value => (value === undefined ? undefined : { value })),
  })
  const markers = (['p50', 'p99'] as const).flatMap(name => {
    const budget = total.budgets[name]
    const measured = { label: name, value: total.latency?.[`${name}Ms`].value ?? 0 }
    return budget ? [measured, { label: `${name} budget`, value: budget }] : [measured]
  })
  const bins = distribution.map(({ fromMs, toMs, count }) => ({ from: fromMs, to: toMs, count }))
  const latencies = PERCENTILES.map(name =>
    line(
      name,
      timeline.map(slice => slice[`${name}Ms`]),
    ),
  )
  const throughput = line(
    'throughput',
    timeline.map(slice => slice.throughput),
  )
  return [
    { kind: 'distribution', title: 'Share of requests by latency', bins, markers },
    { kind: 'lines', title: 'Latency during the run', unit: 'ms', steps, series: latencies },
    { kind: 'lines', title: 'Throughput during the run, without errors', unit: 'req/s', steps, series: [throughput] },
  ]
}

export function budgetReport(result: BudgetResult): LoadReport {
  const blocks = charts(result)
  return {
    title: `Load on ${result.settings.target}`,
    lead: [headline(result)],
    sections: [requestsSection(result), ...serverSection(result), checksSection(result)],
    details: blocks.length > 0 ? [{ title: 'Latency and throughput', blocks }] : [],
  }
}
