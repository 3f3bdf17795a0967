import type { ComponentChildren, VNode } from 'preact'
import { useRef, useState } from 'preact/hooks'
import type { Figures } from '../../logs/summary/summary.js'
import { formatCount, formatDuration, formatMoment, formatShare } from '../../numbers/format.js'
import type { DashboardData } from '../dashboard-data.js'
import { Text } from './elements.js'
import { formatRange } from './filters.js'
import { ERRORS, HEAT, LATENCY, PERCENTILES, type PlotKind, TRAFFIC } from './plots.js'
import { type Cursor, rangeOf, TimeChart } from './time-chart.js'

const QUIET: Figures = {
  ...{ count: 0, errorRate: null, abortRate: 0 },
  ...{ p50Ms: null, p95Ms: null, p99Ms: null, maxMs: null, totalMs: null },
}

const Figure = (props: { label: ComponentChildren; value: string; tone?: string }): VNode => (
  <div class={props.tone}>
    <dt>{props.label}</dt>
    <dd>{props.value}</dd>
  </div>
)

/** The headline figures, each over its chart. While the cursor is on a chart, they show the step under it. */
export function Overview({ data }: { data: DashboardData }): VNode {
  const [cursor, setCursor] = useState<Cursor>()
  // The charts do not update while the reader drags a selection.
  const steady = useRef(data.series)
  if (cursor?.anchor === undefined) steady.current = data.series
  const series = steady.current
  const { from, stepMs, steps } = series
  const { report } = data

  const figures = cursor ? (steps[Math.floor((cursor.at - from) / stepMs)] ?? QUIET) : report.total
  const { count, errorRate, abortRate, maxMs } = figures
  const known = (text: string): string => (count > 0 ? text : '–')
  const seconds = (cursor ? stepMs : steps.length * stepMs) / 1000
  const rate = (count / seconds).toLocaleString('en-US', { maximumSignificantDigits: 3 })
  const step = formatDuration(stepMs).replace(/\.0+(?=\D)/, '')
  const span = cursor
    ? formatRange(...rangeOf(cursor, stepMs))
    : report.from && report.to && formatRange(Date.parse(report.from), Date.parse(report.to))
  const [start, end] = cursor ? rangeOf(cursor, stepMs) : [0, 0]
  const deploy = report.deploys.find(({ time }) => Date.parse(time) >= start && Date.parse(time) < end)
  const reading = `${span}: ${count} requests, ${known(formatShare(errorRate))} errors, p95 ${known(formatDuration(figures.p95Ms))}`

  const card = (label: string, kind: PlotKind, headline: ComponentChildren): VNode => (
    <figure class="card">
      <dl>{headline}</dl>
      <figcaption>{label}</figcaption>
      {steps.length > 0 ? (
        <TimeChart {...{ label, reading, kind, series, cursor, setCursor }} deploys={report.deploys} />
      ) : (
        <p class="plot hint">{report.total.count > 0 ? 'These records have no times.' : 'Nothing to draw.'}</p>
      )}
    </figure>
  )
  return (
    <section class="overview" aria-label="Over time">
      <p class="span">
        <b>{span}</b>
        {deploy && <Text of={`Deploy at ${formatMoment(Date.parse(deploy.time))}: ${deploy.label}`} />}
        {!deploy && steps.length > 1 && <span class="wide">Drag over a chart to narrow the page to that time</span>}
      </p>
      {card(`Requests in each ${step}`, TRAFFIC, [
        <Figure label="requests" value={formatCount(count)} />,
        <Figure label="a second" value={steps.length > 0 ? rate : known('?')} />,
      ])}
      {card('Share of errors', ERRORS, [
        <Figure label="errors" value={known(formatShare(errorRate))} tone={errorRate ? 'bad' : undefined} />,
        <Figure label="aborted" value={known(formatShare(abortRate))} tone={abortRate ? 'warn' : undefined} />,
      ])}
      {card(
        'Percentiles of the time to completion',
        LATENCY,
        PERCENTILES.map(({ name }) => (
          <Figure
            label={<span class={`key ${name}`}>{name}</span>}
            value={known(formatDuration(figures[`${name}Ms`]))}
          />
        )),
      )}
      {card(
        'Heat map: the stronger, the more requests',
        HEAT,
        <Figure label="slowest" value={known(formatDuration(maxMs))} />,
      )}
    </section>
  )
}
