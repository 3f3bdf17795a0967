// What the page says of the log itself: how it is being read, what is missing, and what to do about it.
import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatMoment } from '../../numbers/format.js'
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

const BASES = {
  all: 'The figures here count every request.',
  sample: 'The figures here are estimates from that sample.',
  held: 'Text is found only in what is still held, so the figures here may be too low.',
}

export function EvictionNotice({ data: { evictions, basis } }: { data: DashboardData }): VNode | null {
  const { recordsUntil: until, notable } = evictions
  if (until === undefined) return null
  return (
    <p id="let-go" class={`notice ${basis === 'all' ? 'muted' : 'warn'}`}>
      <b>Old detail was let go.</b> Of the {until === null ? 'older requests' : `requests up to ${formatMoment(until)}`}
      , the page holds {notable ? 'the slowest and a sample' : 'the slow and failed ones, and a sample of the rest'}.{' '}
      {BASES[basis]}
    </p>
  )
}
