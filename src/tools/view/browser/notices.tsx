// What the page says of the log itself: how it is being read, what is missing, and what to do about it.
import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatDuration, formatMoment } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { LogState } from '../api.js'
import type { DashboardData } from '../dashboard-data.js'
import { linkTo } from './address.js'
import { NO_FILTERS } from './filters.js'
import type { ApiProblem } from './use-api.js'

const WORDS = { loading: 'Loading', following: 'Live', ended: 'The input has ended', saved: 'Saved report' }

/** A followed log is called live only while its newest request is younger than this. */
const LIVE_MS = 60_000

interface ReadingStatusProps {
  state: LogState | undefined
  /** The time of the log's newest request. */
  newest: number | undefined
  paused: boolean
  lost: boolean
}

function statusText({ state, newest, paused, lost }: ReadingStatusProps): string {
  if (lost) return 'Connection lost'
  if (paused) return 'Paused'
  if (state?.reading !== 'following') return state ? WORDS[state.reading] : 'Connecting'
  if (newest === undefined) return 'Following'
  return Date.now() - newest < LIVE_MS ? WORDS.following : `Last request ${formatMoment(newest).slice(0, -3)}`
}

export function ReadingStatus(props: ReadingStatusProps): VNode {
  const { state, paused, lost } = props
  // A log that has gone quiet sends no update, so the status needs a clock of its own.
  const [, redraw] = useState({})
  useEffect(() => {
    const timer = setInterval(() => redraw({}), LIVE_MS / 10)
    return () => clearInterval(timer)
  }, [])
  const text = statusText(props)
  const progress = lost || paused ? undefined : state?.progress
  return (
    <p class={`reading ${lost ? 'bad' : text === WORDS.following ? 'good' : 'muted'}`}>
      <span role="status">{text}</span>
      {progress !== undefined && [<progress aria-label="Loading" value={progress} />, `${Math.floor(progress * 100)}%`]}
    </p>
  )
}

/** Alerts float over the page, so that nothing moves when one appears. */
export function Alert({ problem, failure }: { problem: ApiProblem | undefined; failure: string | undefined }): VNode {
  return (
    <div role="alert" class="alerts">
      {problem?.kind === 'lost' && (
        <p class="notice bad">
          <b>The connection is lost.</b> {problem.message} This page keeps trying, and shows what it last knew.
        </p>
      )}
      {problem?.kind === 'refused' && (
        <p class="notice bad">
          <b>This address has a filter that cannot be used:</b> {visible(problem.message.trim())}.{' '}
          <a {...linkTo(NO_FILTERS)}>Clear the filters</a>
        </p>
      )}
      {failure && (
        <p class="notice bad">
          <b>Reading stopped:</b> {visible(failure)}
        </p>
      )}
    </div>
  )
}

export function Empty({ state: { reading, whyEmpty, names } }: { state: LogState }): VNode {
  const isOver = reading === 'ended' || reading === 'saved'
  return (
    <section class="card empty">
      <h2>{isOver ? 'No requests' : 'Waiting for the first request'}</h2>
      {reading === 'saved' ? (
        <p>The filters of this report match no request. Run it again with fewer.</p>
      ) : (
        <>
          <p>{visible(whyEmpty ? `There are ${whyEmpty}.` : `Nothing has come from ${names.join(', ')}.`)}</p>
          <p>
            {isOver ? 'Start again with' : 'Send your service a request. If it does not show here, start again with'}{' '}
            the service's output, or with the file that it logs to:
          </p>
          <pre>{'npm start | npx splittime view\nnpx splittime view app.log'}</pre>
        </>
      )}
    </section>
  )
}

function coverageText({ basis, stepMs, completeAfter, lacksNotable }: DashboardData): string {
  if (basis === 'all') return 'The figures here count every request.'
  const rankings = lacksNotable ? ' The rankings and the flame graph may lack some of the older requests.' : ''
  if (basis === 'steps') {
    const step = formatDuration(stepMs).replace(/\.0+(?=\D)/, '')
    return `The totals, charts and routes count every request, in whole steps of ${step}.${rankings}`
  }
  const counted = completeAfter ? `requests after ${formatMoment(completeAfter)}` : 'requests that have a time'
  return `For this filter, the totals, charts and routes count only ${counted}.${rankings} For all of them, use splittime report.`
}

/** Says which requests the page no longer has one by one, and what that means for the figures. */
export function EvictionNotice({ data, state }: { data: DashboardData; state: LogState }): VNode | null {
  const { recordsUntil: until, notableUntil } = data.evictions
  if (until === undefined) return null
  const kept =
    notableUntil === undefined ? 'the slow and failed ones' : 'the slowest, and the newest slow and failed ones'
  return (
    <p id="evicted" class={`notice ${data.basis === 'all' ? 'muted' : 'warn'}`}>
      {state.rescanProgress === undefined ? (
        <>
          <b>This log is too long to keep whole.</b> Of the{' '}
          {until ? `requests up to ${formatMoment(until)}` : 'older requests'}, the page keeps only {kept}.
        </>
      ) : (
        <b>Reading the log again for this filter: {Math.floor(state.rescanProgress * 100)}%.</b>
      )}{' '}
      {coverageText(data)}
    </p>
  )
}
