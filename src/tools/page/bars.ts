import {
  CHARACTER,
  type ChartBase,
  columnGrid,
  frame,
  label,
  legend,
  seriesClass,
  TOP,
  type Tone,
  WIDTH,
  withUnit,
} from './frame.js'
import { type Markup, markup } from './markup.js'
import { linearScale, logScale, type Scale } from './scale.js'

export interface Bar {
  label: string
  value: number
  /** With `high`, an interval, drawn as a whisker. */
  low?: number
  high?: number
  /** Shown after the bar. Default: the value and the unit. */
  text?: string
  tone?: Tone
}

/** Horizontal bars, one for a label. Values may be negative. */
export interface BarChart extends ChartBase {
  kind: 'bars'
  bars: Bar[]
}

/** Horizontal bars in groups, such as p50, p95 and p99 for each route. */
export interface GroupedBarChart extends ChartBase {
  kind: 'groups'
  /** The name of each bar of a group, in the order of `values`. */
  series: string[]
  groups: { label: string; values: (number | undefined)[] }[]
  /** For values that span several powers of ten. Default: linear. */
  scale?: 'linear' | 'log'
}

const LONGEST_LABEL = 42
const longest = (texts: string[]): number => texts.reduce((most, text) => Math.max(most, text.length), 0)
const labelsEnd = (labels: string[]): number => 24 + Math.min(longest(labels), LONGEST_LABEL) * CHARACTER

const rowLabel = (text: string, x: number, middle: number): Markup =>
  markup`<text x="${x - 8}" y="${middle + 4}" text-anchor="end">${label(text, LONGEST_LABEL)}</text>`

function rectangle(scale: Scale, value: number, middle: number, height: number, style: string): Markup {
  const [start, end] = [scale.at(0), scale.at(value)]
  return markup`<rect class="${style}" x="${Math.min(start, end)}" y="${middle - height / 2}" width="${Math.max(Math.abs(end - start), 1)}" height="${height}" rx="2"/>`
}

export function drawBars({ title, unit, bars }: BarChart): Markup {
  const row = 26
  const texts = bars.map(bar => bar.text ?? withUnit(bar.value, unit))
  const left = labelsEnd(bars.map(bar => bar.label))
  const values = bars.flatMap(bar => [bar.value, bar.low, bar.high])
  const scale = linearScale(values, left, WIDTH - 24 - Math.min(longest(texts), 32) * 6.5)
  const bottom = TOP + bars.length * row
  const rows = bars.map(({ label: name, value, low, high, tone }, index) => {
    const y = TOP + (index + 0.5) * row
    const whisker =
      low !== undefined &&
      high !== undefined &&
      markup`<path class="whisker" d="M${scale.at(low)} ${y - 4}v8m0 -4H${scale.at(high)}m0 -4v8"/>`
    return markup`${rowLabel(name, left, y)}${rectangle(scale, value, y, 16, tone ?? seriesClass(0))}${whisker}
<text class="faint" x="${scale.at(Math.max(0, value, high ?? 0)) + 8}" y="${y + 4}">${label(texts[index] ?? '', 32)}</text>`
  })
  return frame(title, bottom + 32, markup`${columnGrid(scale, TOP, bottom, unit)}${rows}`)
}

export function drawGroups({ title, unit, series, groups, scale: kind }: GroupedBarChart): Markup {
  const thickness = 14
  const row = series.length * thickness + 14
  const key = legend(series)
  const left = labelsEnd(groups.map(group => group.label))
  const values = groups.flatMap(group => group.values)
  const scale = (kind === 'log' ? logScale : linearScale)(values, left, WIDTH - 88)
  const bottom = key.bottom + groups.length * row
  const rows = groups.map((group, groupIndex) => {
    const top = key.bottom + groupIndex * row
    const bars = group.values.map((value, index) => {
      if (value === undefined) return undefined
      const y = top + 7 + (index + 0.5) * thickness
      return markup`${rectangle(scale, value, y, thickness - 2, seriesClass(index))}
<text class="faint" x="${scale.at(Math.max(0, value)) + 6}" y="${y + 4}">${withUnit(value, unit)}</text>`
    })
    return markup`${rowLabel(group.label, left, top + row / 2)}${bars}`
  })
  return frame(title, bottom + 32, markup`${key.drawing}${columnGrid(scale, key.bottom, bottom, unit)}${rows}`)
}
