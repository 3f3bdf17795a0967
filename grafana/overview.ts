// The home dashboard, in the order of an investigation: is it slow, which requests, and why.
import { DashboardBuilder, DashboardCursorSync, RowBuilder } from '@grafana/grafana-foundation-sdk/dashboard'
import { causes } from './cause-panels.js'
import { breakdown, latency } from './latency-panels.js'
import { linkTo, OVERVIEW_UID, REQUEST_UID } from './links.js'
import { losses, runtime } from './process-panels.js'
import { headline, traffic } from './traffic-panels.js'
import { instance, job, lokiSource, prometheusSource, route, slowMs } from './variables.js'

const ROWS = [
  { id: 101, title: 'Latency', panels: latency },
  { id: 106, title: 'Why requests are slow', panels: causes },
  { id: 102, title: 'Traffic', panels: traffic },
  { id: 103, title: 'Where the time goes', panels: breakdown },
  { id: 104, title: 'Processes', panels: runtime },
  { id: 105, title: 'What was not recorded', panels: losses },
]

export const overview = new DashboardBuilder('splittime / Overview')
  .uid(OVERVIEW_UID)
  .description('From a latency spike to the request that caused it.')
  .tags(['splittime'])
  .time({ from: 'now-30m', to: 'now' })
  .refresh('30s')
  .tooltip(DashboardCursorSync.Crosshair)
  .link(linkTo('Find a request', REQUEST_UID))
  .variables([prometheusSource, lokiSource, job, instance, route, slowMs])

for (const panel of headline) overview.withPanel(panel)
for (const { id, title, panels } of ROWS) {
  overview.withRow(new RowBuilder(title).id(id))
  for (const panel of panels) overview.withPanel(panel)
}
