import { countOf, formatNumber, withUnit } from '../../src/tools/numbers/format.js'
import type { BarChart, BarData } from '../../src/tools/page/chart.js'
import type { Block, Cell, HeadlineFigures, Section } from '../../src/tools/page/static-page.js'
import { formatInterval, numberColumns } from '../format.js'
import { checksSection, type LoadReport } from '../outputs.js'
import type { Estimate } from '../statistics.js'
import type { Figure } from './figures.js'
import type { ContenderResult, CostResult } from './result.js'

const TONES = { met: 'good', missed: 'bad', unclear: 'warn' } as const

const micros = (value: number): string => value.toFixed(1).replace(/^-(?=0\.0$)/, '')
const signed = (value: number): string => micros(value).replace(/^(?!-)/, '+')
const span = ({ low, high }: Estimate): string => `${micros(low)} to ${micros(high)}`

function toneOf({ group }: ContenderResult): BarData['tone'] {
  return group === 'peer' || group === 'reference' ? 'muted' : undefined
}

const labelOf = ({ name, over }: Pick<ContenderResult, 'name' | 'over'>): string =>
  over ? `${name} (over ${over})` : name

function costChart(contenders: ContenderResult[]): BarChart {
  const bars = contenders.flatMap((contender): BarData[] => {
    const { addedUs, withinNoise } = contender
    if (addedUs === undefined) return []
    return [
      {
        label: labelOf(contender),
        ...addedUs,
        tone: toneOf(contender),
        text: withinNoise ? 'within noise' : `${signed(addedUs.value)} µs`,
      },
    ]
  })
  return {
    kind: 'bars',
    title: 'Server CPU added to each request, over bare Fastify unless it says otherwise (median and 95% interval)',
    unit: 'µs',
    bars,
  }
}

function headline({ contenders, figures }: CostResult): HeadlineFigures {
  const cards = contenders
    .filter(({ name }) => ['bare', 'default', 'explain', 'custom', 'tuned', 'stock'].includes(name))
    .map(({ name, cpuUs, addedUs, withinNoise }) => ({
      label: addedUs ? `${name} adds` : 'bare Fastify takes',
      value: withinNoise ? 'within noise' : `${addedUs ? signed(addedUs.value) : micros(cpuUs.value)} µs`,
      detail: `${span(addedUs ?? cpuUs)} µs of CPU`,
    }))
  const bounded = figures.filter(figure => figure.bound !== undefined)
  const met = bounded.filter(figure => figure.verdict === 'met').length
  const bounds = { label: 'bounds met', value: `${met} of ${bounded.length}`, detail: 'by the whole interval' }
  return { kind: 'figures', figures: bounded.length > 0 ? [...cards, bounds] : cards }
}

function costSection({ contenders, settings }: CostResult): Section {
  const rows = contenders.map(
    ({ addedUs, addedShare, withinNoise, cpuUs, throughput, latency, ...contender }): Cell[] => [
      labelOf(contender),
      withinNoise ? { text: 'within noise', tone: 'muted' } : addedUs ? signed(addedUs.value) : '',
      addedUs ? span(addedUs) : '',
      addedShare && !withinNoise ? `${signed(addedShare.value * 100)}%` : '',
      micros(cpuUs.value),
      formatNumber(throughput.value),
      latency.p50Ms.toFixed(2),
      latency.p99Ms.toFixed(2),
    ],
  )
  const columns = [
    { title: 'contender' },
    ...numberColumns('added µs', '95% interval', 'added %', 'CPU µs', 'req/s', 'p50 ms', 'p99 ms'),
  ]
  const { path, connections, processes, rounds, roundMs } = settings
  const text = `GET ${path} over ${countOf(connections, 'connection')}; for each contender ${countOf(processes, 'process', 'processes')} × ${countOf(rounds, 'round')} of ${formatNumber(roundMs)} ms. Added is the median difference in the same round from bare, or from the contender after "over". The load generator can be the limit on req/s and latency.`
  const advice: Block[] =
    processes < 6
      ? [{ kind: 'note', text: 'More --processes narrow the intervals, and --only saves the time for them.' }]
      : []
  const chart = contenders.length > 1 ? [costChart(contenders)] : []
  return {
    title: 'Server CPU for each request',
    blocks: [...chart, { kind: 'table', columns, rows }, { kind: 'note', text }, ...advice],
  }
}

function figuresSection(figures: Figure[]): Section {
  const rows = figures.map(({ description, unit, estimate, bound, verdict }): Cell[] => [
    description,
    estimate ? withUnit(Number(estimate.value.toFixed(2)), unit) : '-',
    estimate
      ? formatInterval({ ...estimate, low: Number(estimate.low.toFixed(2)), high: Number(estimate.high.toFixed(2)) })
      : '-',
    bound === undefined ? '' : `≤ ${bound}`,
    verdict
      ? { text: verdict, tone: TONES[verdict] }
      : estimate && estimate.low <= 0 && estimate.high >= 0
        ? 'within noise'
        : '',
  ])
  const columns = [
    { title: 'figure', shrinks: true },
    ...numberColumns('value', '95% interval', 'bound'),
    { title: '' },
  ]
  return { title: 'Figures', blocks: [{ kind: 'table', columns, rows }] }
}

function contendersSection({ contenders }: CostResult): Section {
  const orDash = (count: number | undefined): string => (count === undefined ? '-' : formatNumber(count))
  const rows = contenders.map(({ name, description, counts }) => [
    name,
    description,
    ...[counts.sent, counts.served, Object.values(counts.logged).at(-1), counts.histogram].map(orDash),
  ])
  const columns = [
    { title: 'contender' },
    { title: 'what it is', shrinks: true },
    ...numberColumns('sent', 'served', 'logged', 'histogram'),
  ]
  return { title: 'Contenders and their counts', blocks: [{ kind: 'table', columns, rows }] }
}

export function costReport(result: CostResult): LoadReport {
  return {
    title: 'What splittime costs',
    lead: [headline(result)],
    sections: [costSection(result), ...(result.figures.length > 0 ? [figuresSection(result.figures)] : [])],
    details: [contendersSection(result), checksSection(result)],
  }
}
