import { clip } from '../terminal/table.js'
import { type Markup, markup } from './markup.js'
import { formatNumber, type Scale } from './scale.js'

/** What every chart has. */
export interface ChartBase {
  title: string
  /** The unit of the measured values, such as `ms`. */
  unit: string
}

/** Good and bad are also said in words wherever they are used; colour only repeats them. */
export type Tone = 'good' | 'bad' | 'warn' | 'muted'

export const WIDTH = 880
/** Where a chart's own drawing starts, under the title. */
export const TOP = 44
/** A generous mean width of a character of the 13 px labels: SVG cannot measure text without a browser. */
export const CHARACTER = 7.2

const SERIES_COLOURS = 6

export const seriesClass = (index: number): string => `s${index % SERIES_COLOURS}`

export const withUnit = (value: number, unit: string): string => `${formatNumber(value)} ${unit}`.trimEnd()

/** A label cut to a number of characters, with the whole of it as a tooltip. */
export const label = (text: string, characters: number): Markup =>
  markup`${clip(text, characters)}${text.length > characters && markup`<title>${text}</title>`}`

/** Vertical grid lines, with their values under them. */
export function columnGrid(scale: Scale, top: number, bottom: number, unit: string): Markup {
  return markup`${scale.ticks.map(tick => {
    const x = scale.at(tick)
    return markup`<path class="${tick === 0 ? 'axis' : 'grid'}" d="M${x} ${top}V${bottom}"/>
<text class="faint" x="${x}" y="${bottom + 18}" text-anchor="middle">${withUnit(tick, unit)}</text>`
  })}`
}

/** Horizontal grid lines, with their values to the left. */
export function rowGrid(scale: Scale, left: number, right: number, unit: string): Markup {
  return markup`${scale.ticks.map(tick => {
    const y = scale.at(tick)
    return markup`<path class="${tick === 0 ? 'axis' : 'grid'}" d="M${left} ${y}H${right}"/>
<text class="faint" x="${left - 8}" y="${y + 4}" text-anchor="end">${withUnit(tick, unit)}</text>`
  })}`
}

/** The names of the series under the title, wrapped, and the line at which the drawing may start. */
export function legend(names: string[]): { drawing: Markup; bottom: number } {
  let x = 16
  let y = TOP
  const entries = names.map((name, index) => {
    const width = Math.min(name.length, 40) * CHARACTER + 32
    if (x + width > WIDTH) [x, y] = [16, y + 20]
    const left = x
    x += width
    return markup`<rect class="${seriesClass(index)}" x="${left}" y="${y}" width="10" height="10" rx="2"/>
<text x="${left + 16}" y="${y + 10}">${label(name, 40)}</text>`
  })
  return { drawing: markup`${entries}`, bottom: names.length > 0 ? y + 26 : TOP }
}

// Each chart carries its own style and background, so that it looks the same in a page and as a file.
const STYLE = markup`<style>
.chart{--paper:#fff;--ink:#1c2330;--faint:#5d6878;--grid:#e6e9ee;--s0:#2f6fde;--s1:#e08a1e;--s2:#8a56d6;--s3:#12969a;
--s4:#d1548f;--s5:#7a8a1c;--good:#1f9254;--bad:#d23c3c;--warn:#c98a00;--muted:#a3acba;
font:13px system-ui,-apple-system,"Segoe UI",Roboto,sans-serif}
@media(prefers-color-scheme:dark){.chart{--paper:#171c24;--ink:#e4e8ee;--faint:#9aa5b5;--grid:#2a313d;--s0:#5b93f2;
--s1:#f0a648;--s2:#ac85ea;--s3:#3cbcc0;--s4:#e87db0;--s5:#a9b94a;--good:#45b97c;--bad:#ef6b6b;--warn:#e2b03c;--muted:#5f6b7c}}
.chart text{fill:var(--ink)}.chart .faint{fill:var(--faint);font-size:12px}.chart .heading{font-size:15px;font-weight:600}
.chart .paper{fill:var(--paper)}.chart .grid{stroke:var(--grid)}.chart .axis{stroke:var(--faint)}
.chart .whisker{stroke:var(--ink);stroke-width:1.3;fill:none}.chart .marker{stroke:var(--ink);stroke-dasharray:4 3}
.chart .line{stroke:currentColor;stroke-width:2;fill:none!important}.chart .range{stroke:currentColor;stroke-width:5;opacity:.3}
${['s0', 's1', 's2', 's3', 's4', 's5', 'good', 'bad', 'warn', 'muted'].map(
  name => markup`.chart .${name}{fill:var(--${name});color:var(--${name})}`,
)}
</style>`

/** The SVG element around a drawing. */
export function frame(title: string, height: number, drawing: Markup): Markup {
  return markup`<svg xmlns="http://www.w3.org/2000/svg" class="chart" role="img" aria-label="${title}" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}">
${STYLE}<rect class="paper" width="${WIDTH}" height="${height}" rx="8"/>
<text class="heading" x="16" y="26">${label(title, 100)}</text>
${drawing}</svg>`
}
