import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { countOf, formatClock, formatDay, formatDuration } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { RequestDetail } from '../request-detail.js'
import type { StoredRecord } from '../store/snapshot.js'
import { go, linkTo, toRequest } from './address.js'
import { Lines, Status, Tag, Text } from './elements.js'
import { RequestLink, RequestTable } from './requests.js'
import { CurrentQuery } from './table.js'
import { useApi } from './use-api.js'
import { Waterfall } from './waterfall.js'

const MEANINGS = new Map([
  ['gc', 'Paused by garbage collection'],
  ['cpu', 'Held the event loop itself'],
  ['blocked', 'Held up by other code that stalled the event loop'],
  ['pool', 'Waited for a connection'],
  ['repeated', 'Waited for the same call, again and again'],
  ['call', 'Waited for a database or another service'],
  ['client', 'Waited for its client'],
  ['split', 'Was in an interceptor or a split'],
  ['busy', 'Waited its turn in a busy event loop'],
  ['unknown', 'Waited for something that splittime cannot see'],
])

const Part = ({ title, children }: { title: string; children: ComponentChildren }): VNode => (
  <section>
    <h3>{title}</h3>
    {children}
  </section>
)

function Cause({ record, blocker }: { record: StoredRecord } & Pick<RequestDetail, 'blocker'>): VNode | null {
  const { cause, causeDetail, causeMs, blockedBy } = record
  if (cause === undefined) return null
  return (
    <section class="cause">
      <p>
        <Tag of={cause} /> <b>{MEANINGS.get(cause)}</b>
        {causeMs !== undefined && `, for ${formatDuration(causeMs)}`}
      </p>
      {causeDetail && <Lines of={causeDetail} />}
      {blockedBy && (
        <p>
          Blocked by{' '}
          {blocker ? <RequestLink to={blocker} /> : <a {...linkTo(toRequest(blockedBy))}>{visible(blockedBy)}</a>}
          {blocker && `, which took ${formatDuration(blocker.completedMs)}`}
        </p>
      )}
    </section>
  )
}

function Facts({ record }: { record: StoredRecord }): VNode {
  const { time, completedMs, responseMs, queueMs, stallBeforeMs } = record
  const began = time === undefined || completedMs === undefined ? undefined : time - completedMs
  const facts: [string, string | false | undefined][] = [
    ['ID', record.id],
    ['route', !record.foreign && record.ownRoute],
    ['outcome', record.status === undefined ? record.outcome : `${record.outcome}, status ${record.status}`],
    ['began', began !== undefined && `${formatDay(began)} ${formatClock(began)}`],
    ['queued', queueMs !== undefined && `${formatDuration(queueMs)} before that`],
    ['stall', stallBeforeMs !== undefined && `it may have waited up to ${formatDuration(stallBeforeMs)} unseen`],
    ['response', responseMs !== undefined && `after ${formatDuration(responseMs)}`],
    ['process', record.source],
    ['also', record.also],
  ]
  return (
    <dl class="facts">
      {facts.map(
        ([name, value]) =>
          value && (
            <div>
              <dt>{name}</dt>
              <dd>{visible(value)}</dd>
            </div>
          ),
      )}
    </dl>
  )
}

function textOf(line: RequestDetail['lines'][0]): string {
  if ('text' in line) return line.text
  const stall = `stall of ${formatDuration(line.stallMs)}${line.ongoing ? ' so far' : ''}`
  return [line.where ? `${stall} in ${line.where}` : stall, line.stack].filter(Boolean).join('\n')
}

const LogLines = ({ detail: { lines, moreLines, mayLackLines } }: { detail: RequestDetail }): VNode => (
  <Part title="Log lines with its ID">
    <ol class="log">
      {lines.map(line => (
        <li key={line.serial}>
          <span class="faint">{line.time === undefined ? '?' : formatClock(line.time)}</span>
          <Text of={'level' in line ? line.level : 'warn'} />
          <Lines of={textOf(line)} />
        </li>
      ))}
    </ol>
    {lines.length === 0 && !mayLackLines && <p class="hint">No other line has its ID.</p>}
    {(moreLines > 0 || mayLackLines) && (
      <p class="hint">
        {moreLines > 0 ? `And ${countOf(moreLines, 'more line')}.` : 'Lines this old may have been let go.'} For all of
        them, run <code>splittime tail FILE --id ID</code>.
      </p>
    )}
  </Part>
)

function Body({ detail }: { detail: RequestDetail }): VNode {
  const { record, victims, sameId } = detail
  return (
    <>
      {record ? (
        <>
          <Cause record={record} blocker={detail.blocker} />
          {record.stack && (
            <section class="cause bad">
              <h3>Error</h3>
              <Lines of={record.stack} />
            </section>
          )}
          <Waterfall record={record} />
          <Facts record={record} />
        </>
      ) : (
        <p class="hint">
          There is no record of this request. It may be unfinished, left out by sampling, or in another log.
          {detail.mayBeEvicted && ' It may also be among the old records that were let go.'}
        </p>
      )}
      <LogLines detail={detail} />
      {victims.length > 0 && (
        <Part title={`It blocked ${countOf(detail.victimCount, 'request')}`}>
          <RequestTable label="Requests that it blocked" rows={victims} />
        </Part>
      )}
      {sameId.length > 0 && (
        <Part title="Other requests with this ID">
          <RequestTable label="Other requests with this ID" rows={sameId} />
        </Part>
      )}
    </>
  )
}

/** One request, in a dialog. The browser keeps the focus inside it, closes it on Escape, and gives the focus back. */
export function RequestDialog({ query, paused }: { query: string; paused: boolean }): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const { answer, query: answered = '', problem } = useApi('story', query, paused)
  useLayoutEffect(() => dialog.current?.showModal(), [])

  // A record that is let go while it is being read stays on the screen.
  const shown = useRef<{ detail: RequestDetail; query: string }>(undefined)
  const isEvicted = shown.current?.query === answered && shown.current.detail.record && !answer?.story.record
  if (answer && !isEvicted) shown.current = { detail: answer.story, query: answered }
  const detail = shown.current?.detail
  const record = detail?.record
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: a click beside the dialog does what Escape does
    <dialog
      ref={dialog}
      aria-labelledby="request"
      onClose={() => go(toRequest(undefined))}
      onClick={event => event.target === dialog.current && dialog.current?.close()}
    >
      <article>
        <header>
          <h2 id="request">
            {visible(
              record ? `${record.method} ${record.path}` : (new URLSearchParams(query).get('request') ?? 'Request'),
            )}
          </h2>
          {record && <Status {...record} />}
          {record && <b>{formatDuration(record.completedMs)}</b>}
          <button type="button" onClick={() => dialog.current?.close()}>
            Close
          </button>
        </header>
        {problem && <p class="notice bad">The connection is lost. {problem.message}</p>}
        <CurrentQuery.Provider value={answered}>{detail && <Body detail={detail} />}</CurrentQuery.Provider>
      </article>
    </dialog>
  )
}
