import uPlot from 'uplot'
import type { BarChart, DistributionChart, LineChart, Point } from '../chart.js'
import { visible } from '../markup.js'
import { withUnit } from '../numbers.js'
import { annotate, axis, colour, logTicks, mount } from './plot.js'

const ROW_PX = 26
/** A generous mean width of a label's character. */
const CHARACTER_PX = 6.4
const SERIES_COLOURS = 6
/** So that lines differ by more than their colour. */
const PATTERNS = [
  { border: 'solid', dash: [] },
  { border: 'dashed', dash: [8, 4] },
  { border: 'dotted', dash: [2, 3] },
]
const STILL = { cursor: { show: false }, legend: { show: false } }

const clip = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text)
const widthOf = (texts: string[]): number => Math.max(0, ...texts.map(text => text.length)) * CHARACTER_PX

const amounts = (unit: string, options: uPlot.Axis): uPlot.Axis =>
  axis({ values: (_, ticks) => ticks.map(tick => withUnit(tick, unit)), filter: (_, ticks) => ticks, ...options })

/** From zero, so that lengths compare, and wide enough for the intervals. */
function rangeOf(points: (Point | undefined)[]): uPlot.Range.MinMax {
  const values = points.flatMap(point => (point ? [point.value, point.low ?? 0, point.high ?? 0] : []))
  return [Math.min(0, ...values), Math.max(0, ...values) * 1.05 || 1]
}

export function drawBars(host: HTMLElement, { unit, bars }: BarChart): void {
  const texts = bars.map(bar => bar.text ?? withUnit(bar.value, unit))
  const labels = (): string[] =>
    bars.map(bar => clip(visible(bar.label), Math.floor(host.clientWidth / 3 / CHARACTER_PX)))
  const rows = bars.map((_, index) => index)
  const fill = { unit: 3, values: () => bars.map(bar => colour(bar.tone ?? 's0')) }
  const draw = (plot: uPlot): void =>
    annotate(plot, (context, pixel) => {
      const xOf = (value: number): number => plot.valToPos(value, 'y', true)
      for (const [index, { value, low, high }] of bars.entries()) {
        const y = plot.valToPos(index, 'x', true)
        context.fillText(texts[index] ?? '', xOf(Math.max(0, value, high ?? 0)) + 6 * pixel, y)
        if (low === undefined || high === undefined) continue
        context.fillRect(xOf(low), y - pixel / 2, xOf(high) - xOf(low), pixel)
        for (const end of [low, high]) context.fillRect(xOf(end), y - 4 * pixel, pixel, 8 * pixel)
      }
    })
  mount(
    host,
    {
      ...STILL,
      height: bars.length * ROW_PX + 34,
      padding: [4, widthOf(texts) + 8, 0, 0],
      scales: {
        x: { time: false, ori: 1, dir: -1, range: [-0.5, bars.length - 0.5] },
        y: { ori: 0, range: rangeOf(bars) },
      },
      axes: [
        axis({
          side: 3,
          stroke: () => colour('ink'),
          grid: { show: false },
          space: 1,
          splits: rows,
          values: labels,
          size: () => widthOf(labels()) + 12,
        }),
        amounts(unit, { side: 2, size: 30, space: 70 }),
      ],
      series: [{}, { width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ size: [0.62], disp: { fill } }) }],
      hooks: { draw: [draw] },
    },
    [rows, bars.map(bar => bar.value)],
  )
}

export function drawLines(host: HTMLElement, { unit, steps, series }: LineChart): void {
  const nameOf = (index: number): string => `s${index % SERIES_COLOURS}`
  const draw = (plot: uPlot): void =>
    annotate(plot, (context, pixel) => {
      context.globalAlpha = 0.3
      for (const [index, { points }] of series.entries()) {
        if (!plot.series[index + 1]?.show) continue
        context.fillStyle = colour(nameOf(index))
        for (const [step, point] of points.entries()) {
          if (point?.low === undefined || point.high === undefined) continue
          const top = plot.valToPos(point.high, 'y', true)
          const height = plot.valToPos(point.low, 'y', true) - top
          context.fillRect(plot.valToPos(step, 'x', true) - 2.5 * pixel, top, 5 * pixel, height)
        }
      }
    })
  const lines = series.map(
    ({ name }, index): uPlot.Series => ({
      label: clip(visible(name), 40),
      stroke: () => colour(nameOf(index)),
      width: 2,
      dash: PATTERNS[index % PATTERNS.length]?.dash,
      points: { show: true, size: 5, fill: () => colour(nameOf(index)) },
      value: (_, value) => (value === null ? '' : withUnit(value, unit)),
    }),
  )
  mount(
    host,
    {
      height: 240,
      cursor: { y: false, drag: { x: false } },
      legend: {
        markers: {
          stroke: (_, index) => `var(--${nameOf(index - 1)})`,
          dash: (_, index) => PATTERNS[(index - 1) % PATTERNS.length]?.border ?? 'solid',
        },
      },
      scales: {
        x: { time: false, range: [-0.5, steps.length - 0.5] },
        y: { range: rangeOf(series.flatMap(line => line.points)) },
      },
      axes: [
        axis({
          size: 28,
          grid: { show: false },
          space: widthOf(steps) + 12,
          incrs: [1, 2, 5, 10, 20, 50, 100, 1000],
          values: (_, ticks) => ticks.map(tick => steps[tick] ?? ''),
        }),
        amounts(unit, { size: (_, labels) => widthOf(labels ?? []) + 12 }),
      ],
      series: [{ label: 'at', value: (_, step) => steps[step] ?? '' }, ...lines],
      hooks: { draw: [draw] },
    },
    [steps.map((_, index) => index), ...series.map(line => line.points.map(point => point?.value ?? null))],
  )
}

export function drawDistribution(host: HTMLElement, { unit, bins, markers }: DistributionChart): void {
  const total = bins.reduce((sum, bin) => sum + bin.count, 0)
  const edges = [...bins.flatMap(bin => [bin.from, bin.to]), ...markers.map(marker => marker.value)].filter(
    edge => edge > 0,
  )
  if (total === 0 || edges.length === 0) return
  const ticks = logTicks(Math.min(...edges), Math.max(...edges))
  const [least = 1, most = 10] = [ticks[0], ticks.at(-1)]
  // Each bin is a step up and a step down, so that a gap between two bins stays empty.
  const xs = bins.flatMap(bin => [Math.max(bin.from, least), bin.to])
  const shares = bins.flatMap(bin => [(100 * bin.count) / total, 0])
  const draw = (plot: uPlot): void =>
    annotate(plot, (context, pixel) => {
      context.setLineDash([4 * pixel, 3 * pixel])
      // Each marker starts a row lower than the one to its left, so its line passes under that label.
      for (const [row, { label, value }] of markers.toSorted((a, b) => a.value - b.value).entries()) {
        const text = `${label} ${withUnit(value, unit)}`
        const [x, y] = [plot.valToPos(Math.max(value, least), 'x', true), row * 16 * pixel]
        const width = context.measureText(text).width + 5 * pixel
        context.stroke(new Path2D(`M${x} ${y}V${plot.bbox.top + plot.bbox.height}`))
        context.fillText(text, x + width < context.canvas.width ? x + 5 * pixel : x - width, y + 7 * pixel)
      }
    })
  const paint = (): string => colour('s0')
  mount(
    host,
    {
      ...STILL,
      height: 220 + markers.length * 16,
      padding: [markers.length * 16 + 8, 32, 0, 0],
      scales: {
        x: { time: false, distr: 3, range: [least, most] },
        y: { range: rangeOf(shares.map(value => ({ value }))) },
      },
      axes: [amounts(unit, { size: 28, space: 1, splits: ticks }), amounts('%', { size: 48 })],
      series: [{}, { stroke: paint, fill: paint, points: { show: false }, paths: uPlot.paths.stepped?.({ align: 1 }) }],
      hooks: { draw: [draw] },
    },
    [xs, shares],
  )
}
