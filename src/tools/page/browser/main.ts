// The script of a page that page.ts rendered: it draws each figure's chart.
import './page.css'
import type { Chart } from '../chart.js'
import { drawBars, drawDistribution, drawLines } from './charts.js'

for (const data of document.querySelectorAll('figure > script')) {
  const chart: Chart = JSON.parse(data.textContent)
  const host = document.createElement('div')
  host.role = 'img'
  host.ariaLabel = chart.title
  data.after(host)
  if (chart.kind === 'bars') drawBars(host, chart)
  else if (chart.kind === 'lines') drawLines(host, chart)
  else drawDistribution(host, chart)
}
