// The script of a static page: it draws each figure's chart, with the same series and bars as the live page.
import './static-page.css'
import { render, type VNode } from 'preact'
import type uPlot from 'uplot'
import { withUnit } from '../../numbers/format.js'
import type { BarChart, Chart, DistributionChart, LineChart } from '../chart.js'
import { visible } from '../markup.js'
import { Bar } from './bar.js'
import { annotate, axis, colour, logTicks, mount } from './plot.js'
import { bars, DURATION_AXIS, DURATION_SCALE, fromZero, line } from './series.js'

const HEIGHT = 240
const CHARACTER_PX = 7
const MARKER_ROW_PX = 16
/** Lines differ by their dashes as well as their colour. */
const DASHES = { solid: [], dashed: [5, 3], dotted: [2, 2] }

const widthOf = (labels: string[] | null): number =>
  Math.max(0, ...(labels ?? []).map(label => label.length)) * CHARACTER_PX + 12

const amountAxis = (unit: string): uPlot.Axis =>
  axis({ size: (_, labels) => widthOf(labels), values: (_, ticks) => ticks.map(tick => withUnit(tick, unit)) })

/** The bars start at zero, so that their lengths compare. An interval is a thin bar over the thick one. */
function BarList({ unit, bars: rows }: BarChart): VNode {
  const ends = [0, ...rows.flatMap(({ value, low = 0, high = 0 }) => [value, low, high])]
  const [min, max] = [Math.min(...ends), Math.max(...ends)]
  const between = (a: number, b: number) => ({
    start: (Math.min(a, b) - min) / (max - min),
    length: Math.abs(b - a) / (max - min),
  })
  return (
    <ul class="bars">
      {rows.map(({ label, value, low, high, text = withUnit(value, unit), tone }) => (
        <li>
          <span title={visible(label)}>{visible(label)}</span>
          <Bar {...between(0, value)} tone={tone} />
          {low !== undefined && high !== undefined && <Bar {...between(low, high)} tone="interval" />}
          <span>{text}</span>
        </li>
      ))}
    </ul>
  )
}

function drawLines(host: HTMLElement, { unit, steps, series }: LineChart): void {
  const styles = Object.entries(DASHES)
  const styleOf = (index: number) => styles[index % styles.length] ?? ['solid', []]
  const colourOf = (index: number): string => `s${index % 6}`
  const drawIntervals = (plot: uPlot): void =>
    annotate(plot, (context, pixel) => {
      context.globalAlpha = 0.3
      for (const [index, { points }] of series.entries()) {
        context.fillStyle = colour(colourOf(index))
        for (const [step, point] of points.entries()) {
          if (!plot.series[index + 1]?.show || point?.low === undefined || point.high === undefined) continue
          const [top, bottom] = [plot.valToPos(point.high, 'y', true), plot.valToPos(point.low, 'y', true)]
          context.fillRect(plot.valToPos(step, 'x', true) - 2.5 * pixel, top, 5 * pixel, bottom - top)
        }
      }
    })
  const ends = series.flatMap(({ points }) =>
    points.flatMap(point => (point ? [point.low ?? point.value, point.high ?? point.value] : [])),
  )
  const lines = series.map(
    ({ name }, index): uPlot.Series => ({
      ...line(colourOf(index), styleOf(index)[1]),
      label: visible(name),
      value: (_, value) => (value === null ? '' : withUnit(value, unit)),
    }),
  )
  const stepAxis = axis({
    size: 28,
    grid: { show: false },
    space: widthOf(steps),
    incrs: [1, 2, 5, 10, 20, 50, 100, 1000],
    values: (_, ticks) => ticks.map(tick => steps[tick] ?? ''),
  })
  mount(
    host,
    {
      height: HEIGHT,
      cursor: { y: false, drag: { x: false } },
      legend: { markers: { stroke: (_, at) => `var(--${colourOf(at - 1)})`, dash: (_, at) => styleOf(at - 1)[0] } },
      scales: {
        x: { time: false, range: [-0.5, steps.length - 0.5] },
        y: { range: [Math.min(0, ...ends), Math.max(0, ...ends) * 1.05 || 1] },
      },
      axes: [stepAxis, amountAxis(unit)],
      series: [{ label: 'at', value: (_, step) => steps[step] ?? '' }, ...lines],
      hooks: { draw: [drawIntervals] },
    },
    [steps.map((_, index) => index), ...series.map(({ points }) => points.map(point => point?.value ?? null))],
  )
}

function drawDistribution(host: HTMLElement, { bins, markers }: DistributionChart): void {
  const total = bins.reduce((sum, bin) => sum + bin.count, 0)
  const edges = [...bins.flatMap(bin => [bin.from, bin.to]), ...markers.map(marker => marker.value)].filter(
    ms => ms > 0,
  )
  if (total === 0 || edges.length === 0) return
  const ticks = logTicks(Math.min(...edges), Math.max(...edges))
  const [min = 1, max = 10] = [ticks[0], ticks.at(-1)]
  const drawMarkers = (plot: uPlot): void =>
    annotate(plot, (context, pixel) => {
      context.setLineDash([4 * pixel, 3 * pixel])
      // Each marker starts a row lower than the one to its left, so its line passes under that label.
      for (const [row, { label, value }] of markers.toSorted((a, b) => a.value - b.value).entries()) {
        const text = `${label} ${withUnit(value, 'ms')}`
        const [x, y] = [plot.valToPos(Math.max(value, min), 'x', true), row * MARKER_ROW_PX * pixel]
        const width = context.measureText(text).width + 5 * pixel
        context.stroke(new Path2D(`M${x} ${y}V${plot.bbox.top + plot.bbox.height}`))
        context.fillText(text, x + width < context.canvas.width ? x + 5 * pixel : x - width, y + 7 * pixel)
      }
    })
  mount(
    host,
    {
      height: HEIGHT + markers.length * MARKER_ROW_PX,
      padding: [markers.length * MARKER_ROW_PX + 8, 32, 0, 0],
      cursor: { show: false },
      legend: { show: false },
      scales: { x: { ...DURATION_SCALE, time: false, range: [min, max] }, y: fromZero(1) },
      axes: [axis({ ...DURATION_AXIS, size: 28 }), amountAxis('%')],
      series: [{}, bars('s0')],
      hooks: { draw: [drawMarkers] },
    },
    [bins.map(bin => Math.max(Math.sqrt(bin.from * bin.to), min)), bins.map(bin => (100 * bin.count) / total)],
  )
}

for (const data of document.querySelectorAll('figure > script')) {
  const chart: Chart = JSON.parse(data.textContent)
  const host = document.createElement('div')
  data.after(host)
  if (chart.kind === 'bars') render(<BarList {...chart} />, host)
  else {
    host.role = 'img'
    host.ariaLabel = chart.title
    if (chart.kind === 'lines') drawLines(host, chart)
    else drawDistribution(host, chart)
  }
}
