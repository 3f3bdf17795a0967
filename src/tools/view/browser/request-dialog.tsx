import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { ProfileTree } from '../../logs/profile.js'
import { countOf, formatClock, formatDay, formatDuration } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { RequestRow } from '../dashboard-data.js'
import { detailBeyond, isAppFrame } from '../frame.js'
import type { RequestDetail } from '../request-detail.js'
import type { StoredRecord } from '../store/snapshot.js'
import { go, linkTo, toRequest } from './address.js'
import { colourOf, meaningOf } from './causes.js'
import { Lines, Status, Tag, Text } from './elements.js'
import { FlameGraph } from './flame-graph.js'
import { RequestLink, RequestTable } from './requests.js'
import { SourceView } from './source-view.js'
import { CurrentQuery } from './table.js'
import { useApi } from './use-api.js'
import { Waterfall } from './waterfall.js'

const Part = ({ title, children }: { title: string; children: ComponentChildren }): VNode => (
  <section>
    <h3>{title}</h3>
    {children}
  </section>
)

/** Links to the request that blocked this one or held its pool, also when its record is not in the store. */
const OtherRequest = ({ label, id, row }: { label: string; id: string; row: RequestRow | undefined }): VNode => (
  <p>
    {label} {row ? <RequestLink to={row} /> : <a {...linkTo(toRequest(id))}>{visible(id)}</a>}
    {row && `, which took ${formatDuration(row.completedMs)}`}
  </p>
)

/** The line's source. A line in a shared helper says little, so the app's lines that led to it can be shown too. */
function LineAndCallers({ where, record: { profile, time } }: { where: string; record: StoredRecord }): VNode {
  const [shown, setShown] = useState(where)
  const stack = profile?.find(part => part.stack.includes(where))?.stack ?? []
  const frames = [...new Set([where, ...stack.slice(stack.indexOf(where)).filter(isAppFrame)])]
  return (
    <>
      <SourceView where={shown} time={time} />
      {frames.length > 1 && (
        <p class="callers">
          {frames.map((frame, index) => (
            <span key={frame}>
              {index > 0 && <span class="faint">called from </span>}
              <button type="button" class="code" aria-pressed={frame === shown} onClick={() => setShown(frame)}>
                {visible(frame)}
              </button>
            </span>
          ))}
        </p>
      )}
    </>
  )
}

function Cause({
  record,
  blocker,
  holder,
}: { record: StoredRecord } & Pick<RequestDetail, 'blocker' | 'holder'>): VNode | null {
  const { cause, causeDetail, causeMs, where, blockedBy, heldBy } = record
  if (cause === undefined) return null
  return (
    <section class="cause" style={{ '--tone': colourOf(cause) }}>
      <p>
        <Tag of={cause} /> <b>{meaningOf(cause)}</b>
        {causeMs !== undefined && `, for ${formatDuration(causeMs)}`}
      </p>
      {causeDetail && causeDetail !== where && <Lines of={detailBeyond(causeDetail, where)} />}
      {blockedBy && <OtherRequest label="Blocked by" id={blockedBy} row={blocker} />}
      {heldBy && <OtherRequest label="The pool was held by" id={heldBy} row={holder} />}
      {where && <LineAndCallers key={record.serial} where={where} record={record} />}
    </section>
  )
}

function Profile({ record: { profile, time } }: { record: StoredRecord }): VNode | null {
  if (profile === undefined) return null
  const tree = new ProfileTree()
  tree.add(profile)
  return (
    <section>
      <h3>
        Flame graph <small>its wall time, estimated; a click on a frame zooms to it</small>
      </h3>
      <FlameGraph root={tree.root()} time={time} />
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
        {moreLines > 0 ? `And ${countOf(moreLines, 'more line')}.` : 'Lines this old may no longer be kept.'} For all of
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
          <Cause record={record} blocker={detail.blocker} holder={detail.holder} />
          {record.stack && (
            <section class="cause bad">
              <h3>Error</h3>
              <Lines of={record.stack} />
              {record.failure?.where && <SourceView where={record.failure.where} time={record.time} />}
            </section>
          )}
          <Profile key={record.serial} record={record} />
          <Waterfall record={record} />
          <Facts record={record} />
        </>
      ) : (
        <p class="hint">
          There is no record of this request. It may be unfinished, left out by sampling, or in another log.
          {detail.mayBeEvicted && ' It may also be among the old records that the page no longer keeps.'}
        </p>
      )}
      <LogLines detail={detail} />
      {victims.length > 0 && (
        <Part title={`It held up ${countOf(detail.victimCount, 'request')}`}>
          <RequestTable label="Requests that it held up" rows={victims} />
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

  // A record that is evicted while it is being read stays on the screen.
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
