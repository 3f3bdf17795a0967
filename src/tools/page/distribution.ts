import { CHARACTER, type ChartBase, columnGrid, frame, rowGrid, seriesClass, TOP, WIDTH, withUnit } from './frame.js'
import { type Markup, markup } from './markup.js'
import { formatNumber, linearScale, logScale } from './scale.js'

/** A histogram on a logarithmic axis, as suits durations. Heights are shares of the total count. */
export interface DistributionChart extends ChartBase {
  kind: 'distribution'
  /** Bins look right when each is wider than the last by one factor. */
  bins: { from: number; to: number; count: number }[]
  /** Dashed lines, such as percentiles or a budget. */
  markers?: { label: string; value: number }[]
}

const LEFT = 64
const RIGHT = WIDTH - 40
const PLOT_HEIGHT = 190
const MARKER_ROW = 16

export function drawDistribution({ title, unit, bins, markers = [] }: DistributionChart): Markup {
  const top = TOP + markers.length * MARKER_ROW + 8
  const bottom = top + PLOT_HEIGHT
  const total = bins.reduce((sum, bin) => sum + bin.count, 0)
  const filled = bins.filter(bin => bin.count > 0).map(bin => ({ ...bin, share: (100 * bin.count) / total }))
  const edges = [...filled.flatMap(bin => [bin.from, bin.to]), ...markers.map(marker => marker.value)]
  const x = logScale(edges, LEFT, RIGHT)
  const shares = filled.map(bin => bin.share)
  const y = linearScale(shares, bottom, top)

  const columns = filled.map(({ from, to, count, share }) => {
    // A lone outlier is what a reader looks for here, so no bin is too low to see.
    const height = Math.max(bottom - y.at(share), 1.5)
    return markup`<rect class="${seriesClass(0)}" x="${x.at(from)}" y="${bottom - height}" width="${Math.max(x.at(to) - x.at(from) - 1, 1)}" height="${height}"><title>${formatNumber(from)} to ${withUnit(to, unit)}: ${formatNumber(count)}</title></rect>`
  })
  // Each marker starts a row lower than the one to its left, so its line passes under that label.
  const lines = markers
    .toSorted((a, b) => a.value - b.value)
    .map(({ label, value }, index) => {
      const text = `${label} ${withUnit(value, unit)}`
      const [at, row] = [x.at(value), TOP + index * MARKER_ROW]
      const fits = at + text.length * CHARACTER < WIDTH
      return markup`<path class="marker" d="M${at} ${row}V${bottom}"/>
<text x="${at + (fits ? 5 : -5)}" y="${row + 10}" text-anchor="${fits ? 'start' : 'end'}">${text}</text>`
    })
  const grid = markup`${columnGrid(x, top, bottom, unit)}${rowGrid(y, LEFT, RIGHT, '%')}`
  return frame(title, bottom + 32, markup`${grid}${columns}${lines}`)
}
