// The dashboard that an exemplar or a slow request leads to.
import * as bargauge from '@grafana/grafana-foundation-sdk/bargauge'
import { BarGaugeDisplayMode, LogsSortOrder, VizOrientation } from '@grafana/grafana-foundation-sdk/common'
import { DashboardBuilder, FieldColorBuilder, FieldColorModeId } from '@grafana/grafana-foundation-sdk/dashboard'
import * as logs from '@grafana/grafana-foundation-sdk/logs'
import { linkTo, OVERVIEW_UID, REQUEST_UID } from './links.js'
import { latestValue, logql, panel } from './panels.js'
import { recordTable, unpack, verdictTable } from './records.js'
import { logJob, lokiSource, requestId } from './variables.js'

// The line filter spares Loki parsing other requests' lines. Without the last test an empty ID would match.
const linesOfRequest = (parser: string): string =>
  `{job=~"$job"} |= "$request_id" | ${parser} | reqId = "$request_id" | reqId != ""`

const record = recordTable({
  id: 1,
  title: 'Record',
  description: 'How the request ended: one row for each service that logged this ID.',
  unit: 'none',
  width: 24,
  height: 5,
  queries: [logql(`${linesOfRequest('json')} | completedMs != ""`, 100)],
})

const verdict = verdictTable({
  id: 4,
  title: 'Why it was slow',
  description: 'What took most of its time, and any wait before it was read. A cause needs timing.explain.',
  unit: 'none',
  width: 24,
  height: 4,
  queries: [logql(`${linesOfRequest('json')} | cause != "" or stallBeforeMs != "" or queueMs != ""`, 100)],
})

const splits = panel(new bargauge.PanelBuilder(), {
  id: 2,
  title: 'Where the time went',
  description:
    "The splits of the newest record. Slow, 5xx and unfinished requests have them, or all with splits: 'all'.",
  unit: 'ms',
  width: 24,
  queries: [logql(`${linesOfRequest('json reqId="reqId", splits="splits"')} | splits != ""`, 1)],
})
  .withTransformation(unpack('labels', true))
  .withTransformation(unpack('splits', true))
  .reduceOptions(latestValue)
  .orientation(VizOrientation.Horizontal)
  .displayMode(BarGaugeDisplayMode.Basic)
  .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.Fixed).fixedColor('blue'))
  .min(0)
  .noValue('No splits were logged')

const lines = panel(new logs.PanelBuilder(), {
  id: 3,
  title: 'Log lines',
  description: 'Every line with this request ID, oldest first. If there is none, widen the time range.',
  unit: 'none',
  width: 24,
  height: 14,
  queries: [logql(linesOfRequest('json'), 1000)],
})
  .showTime(true)
  .wrapLogMessage(true)
  .prettifyLogMessage(true)
  .enableLogDetails(true)
  .sortOrder(LogsSortOrder.Ascending)

export const request = new DashboardBuilder('splittime / Request')
  .uid(REQUEST_UID)
  .description('All that was logged for one request ID.')
  .tags(['splittime'])
  .time({ from: 'now-6h', to: 'now' })
  .link(linkTo('Overview', OVERVIEW_UID))
  .variables([lokiSource, logJob, requestId])
  .withPanel(record)
  .withPanel(verdict)
  .withPanel(splits)
  .withPanel(lines)
