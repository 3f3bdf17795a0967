import { type BarChart, drawBars, drawGroups, type GroupedBarChart } from './bars.js'
import { type DistributionChart, drawDistribution } from './distribution.js'
import { drawLines, type LineChart } from './lines.js'
import type { Markup } from './markup.js'

export type Chart = BarChart | GroupedBarChart | LineChart | DistributionChart

export function drawChart(chart: Chart): Markup {
  switch (chart.kind) {
    case 'bars':
      return drawBars(chart)
    case 'groups':
      return drawGroups(chart)
    case 'lines':
      return drawLines(chart)
    case 'distribution':
      return drawDistribution(chart)
  }
}

/** One chart as a standalone SVG file, light or dark as its viewer prefers. */
export function renderChart(chart: Chart): string {
  return `${drawChart(chart).source}\n`
}
