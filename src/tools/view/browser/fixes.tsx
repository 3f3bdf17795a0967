import type { ComponentChildren, VNode } from 'preact'
import type { Report } from '../../logs/summary/summary.js'
import { countOf, formatDuration } from '../../numbers/format.js'
import type { DashboardData } from '../dashboard-data.js'
import { linkTo, type ParamChanges, toRequest } from './address.js'
import { Bar, Panel, Tag, Text } from './elements.js'
import { type Column, Table } from './table.js'

/** One line of a ranking. */
interface Fix {
  key: string
  totalMs: number
  tag: string
  /** The query or the line of code. */
  what: string
  /** The request that it cost most. */
  worst: string | null
  count: string
  /** The filters that show its requests. */
  narrow: ParamChanges
  more: string
}

const CAUSES_IN_WORDS = new Map([
  ['gc', 'garbage collection'],
  ['busy', 'an event loop full of short tasks'],
])

const causesOf = ({ causes }: Report): Fix[] =>
  causes.map(({ cause, detail, count, totalMs, worst }) => ({
    key: `${cause} ${detail}`,
    totalMs,
    tag: cause,
    what: detail ?? CAUSES_IN_WORDS.get(cause) ?? 'no detail',
    worst: worst.reqId,
    count: countOf(count, 'request'),
    narrow: { cause, text: detail ?? undefined },
    more: `worst on ${worst.method} ${worst.route}`,
  }))

const callsOf = ({ calls }: Report): Fix[] =>
  calls.map(({ kind, name, count, requests, totalMs, worst }) => ({
    key: `${kind} ${name}`,
    totalMs,
    tag: kind,
    what: name,
    worst: worst.reqId,
    count: countOf(requests, 'request'),
    narrow: { text: name },
    more: `${countOf(count, 'call')}, ${formatDuration(count ? totalMs / count : null)} each`,
  }))

const stallsOf = ({ stalls }: Report): Fix[] =>
  stalls.map(({ where, method, route, count, ongoing, totalMs, heldUp, reqId }) => ({
    key: `${where} ${method} ${route}`,
    totalMs,
    tag: ongoing > 0 ? 'not ended' : 'stall',
    what: where ?? 'code that is not known',
    worst: reqId,
    count: countOf(count, 'stall'),
    narrow: where === null ? { cause: 'blocked' } : { text: where },
    more: `held up ${countOf(heldUp, 'other request')}${route ? ` · ${method ?? ''} ${route}` : ''}`,
  }))

function columnsOf(title: string, mostMs: number): Column<Fix>[] {
  const what = (fix: Fix): VNode => (
    <>
      <div class="line">
        <Tag of={fix.tag} />{' '}
        {fix.worst === null ? (
          <Text of={fix.what} code />
        ) : (
          <a {...linkTo(toRequest(fix.worst))}>
            <Text of={fix.what} code />
          </a>
        )}
      </div>
      <div class="line faint">
        <a {...linkTo(fix.narrow)}>{fix.count}</a> · <Text of={fix.more} />
      </div>
    </>
  )
  const cost = ({ totalMs }: Fix): VNode => (
    <>
      <b>{formatDuration(totalMs || null)}</b>
      <Bar length={totalMs / mostMs} />
    </>
  )
  return [
    { title, class: 'grows', cell: what },
    { title: 'cost', class: 'figure', cell: cost },
  ]
}

const NOT_EXPLAINED = (
  <div class="hint">
    <p>
      This log names no causes. Register splittime with <code>{'timing: { explain: true }'}</code>, and each slow
      request says why it was slow: the query, the line of code, or the request that blocked it. If that is on, nothing
      was slow yet.
    </p>
  </div>
)

/** Causes, calls and stalls, each by the time that it cost, on one scale. */
export function Fixes({ data: { report, log } }: { data: DashboardData }): VNode {
  const rankings: [string, Fix[], ComponentChildren][] = [
    ['Causes of slow requests', causesOf(report), 'No slow request has a cause here.'],
    ['Calls', callsOf(report), 'No call to a database or service is logged here.'],
    ['Stalls of the event loop', stallsOf(report), 'No stall is logged here.'],
  ]
  const mostMs = Math.max(...rankings.map(([, fixes]) => fixes[0]?.totalMs ?? 0))
  return (
    <Panel title="What to fix first" class="fixes" aside={log.explained && 'by the time that each cost'}>
      {log.explained ? (
        <div class="rankings">
          {rankings.map(([title, fixes, empty]) => (
            <Table label={title} columns={columnsOf(title, mostMs)} rows={fixes} keyOf={fix => fix.key} empty={empty} />
          ))}
        </div>
      ) : (
        NOT_EXPLAINED
      )}
    </Panel>
  )
}
