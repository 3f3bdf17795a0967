import { CHARACTER, type ChartBase, frame, label, legend, rowGrid, seriesClass, WIDTH, withUnit } from './frame.js'
import { type Markup, markup } from './markup.js'
import { linearScale } from './scale.js'

/** A value, perhaps with an interval; `undefined` leaves a gap in the line. */
export type Point = { value: number; low?: number; high?: number } | undefined

/** Lines over evenly spaced steps: a trend over runs, or a value over time. */
export interface LineChart extends ChartBase {
  kind: 'lines'
  /** One label for each step. Some are left out when they would overlap. */
  steps: string[]
  /** One point for each step. Six series have colours of their own. */
  series: { name: string; points: Point[] }[]
}

const LEFT = 96
const RIGHT = WIDTH - 24
const PLOT_HEIGHT = 220
const LONGEST_STEP = 22
const MOST_DOTS = 60

export function drawLines({ title, unit, steps, series }: LineChart): Markup {
  const key = legend(series.length > 1 ? series.map(line => line.name) : [])
  const bottom = key.bottom + PLOT_HEIGHT
  const values = series.flatMap(line => line.points.flatMap(point => [point?.value, point?.low, point?.high]))
  const scale = linearScale(values, bottom, key.bottom + 8)
  const pitch = (RIGHT - LEFT) / Math.max(steps.length, 1)
  const xOf = (index: number): number => Math.round((LEFT + (index + 0.5) * pitch) * 10) / 10

  const widest = steps.reduce((most, step) => Math.max(most, Math.min(step.length, LONGEST_STEP)), 0)
  const every = Math.ceil((widest * CHARACTER + 16) / pitch)
  const stepLabels = steps.map(
    (step, index) =>
      index % every === 0 &&
      markup`<text class="faint" x="${xOf(index)}" y="${bottom + 20}" text-anchor="middle">${label(step, LONGEST_STEP)}</text>`,
  )

  const lines = series.map(({ name, points }, seriesIndex) => {
    const path = points.map((point, index) =>
      point ? `${points[index - 1] ? 'L' : 'M'}${xOf(index)} ${scale.at(point.value)}` : '',
    )
    const marks = points.map((point, index) => {
      if (!point || (points.length > MOST_DOTS && (points[index - 1] || points[index + 1]))) return undefined
      const { value, low, high } = point
      const range =
        low !== undefined &&
        high !== undefined &&
        markup`<path class="range" d="M${xOf(index)} ${scale.at(low)}V${scale.at(high)}"/>`
      return markup`${range}<circle cx="${xOf(index)}" cy="${scale.at(value)}" r="3.5"><title>${name}, ${steps[index]}: ${withUnit(value, unit)}</title></circle>`
    })
    return markup`<g class="${seriesClass(seriesIndex)}"><path class="line" d="${path}"/>${marks}</g>`
  })
  return frame(title, bottom + 34, markup`${key.drawing}${rowGrid(scale, LEFT, RIGHT, unit)}${stepLabels}${lines}`)
}
