import type { VNode } from 'preact'
import type { Report } from '../../logs/summary/summary.js'
import { countOf, formatCount, formatDuration, formatShare } from '../../numbers/format.js'
import { Bar } from '../../page/browser/bar.js'
import type { DashboardData } from '../dashboard-data.js'
import { detailBeyond } from '../frame.js'
import { linkTo, type ParamChanges, toRequest, toRoute } from './address.js'
import { meaningOf } from './causes.js'
import { Panel, Tag, Text } from './elements.js'
import { Table, type TableColumn } from './table.js'

const MAX_ROUTES = 50

/** One row of a ranking. */
interface Fix {
  key: string
  totalMs: number
  tag?: string
  /** The line of code, the query or the route. */
  what: string
  /** Where a click on `what` leads: to the request that it cost most. */
  open: ParamChanges | undefined
  /** The query of a line, or the line of a query. */
  detail?: string | null | undefined
  count: string
  /** The filters that show its requests. */
  narrow: ParamChanges
  more: string
}

interface FixRanking {
  title: string
  fixes: Fix[]
  /** Some of the requests that it would count were evicted. */
  isLowerBound?: boolean | undefined
}

const opening = (reqId: string | null): ParamChanges | undefined => (reqId === null ? undefined : toRequest(reqId))

const causesOf = ({ causes }: Report): Fix[] =>
  causes.map(({ key, cause, where, detail, count, heldUp, totalMs, worst }) => ({
    key,
    totalMs,
    tag: cause,
    what: where ?? detail ?? meaningOf(cause) ?? 'no detail',
    open: opening(worst.reqId),
    detail: where && detail && detailBeyond(detail, where),
    count: countOf(count, 'request'),
    narrow: { problem: key },
    more: `${heldUp > 0 && heldUp < count ? `${formatCount(heldUp)} of them only waited behind it · ` : ''}worst on ${worst.method} ${worst.route}`,
  }))

const callsOf = ({ calls }: Report): Fix[] =>
  calls.map(({ kind, name, where, count, requests, totalMs, worst }) => ({
    key: `${kind} ${name}`,
    totalMs,
    tag: kind,
    what: name,
    open: opening(worst.reqId),
    detail: where,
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
    open: opening(reqId),
    count: countOf(count, 'stall'),
    narrow: where === null ? { cause: 'blocked' } : { text: where },
    more: `held up ${countOf(heldUp, 'other request')}${route ? ` · ${method ?? ''} ${route}` : ''}`,
  }))

const routesOf = ({ routes }: Report): Fix[] =>
  routes.slice(0, MAX_ROUTES).map(row => ({
    key: `${row.method} ${row.route}`,
    totalMs: row.totalMs ?? 0,
    what: `${row.method} ${row.route}`,
    open: toRoute(row),
    count: countOf(row.count, 'request'),
    narrow: toRoute(row),
    more: `${formatShare(row.timeShare)} of all time · p95 ${formatDuration(row.p95Ms)}`,
  }))

function columnsOf({ title, isLowerBound }: FixRanking, mostMs: number): TableColumn<Fix>[] {
  const what = (fix: Fix): VNode => (
    <>
      {fix.tag && <Tag of={fix.tag} />}{' '}
      {fix.open ? (
        <a {...linkTo(fix.open)}>
          <Text of={fix.what} code />
        </a>
      ) : (
        <Text of={fix.what} code />
      )}
      {fix.detail && (
        <div class="faint">
          <Text of={fix.detail} code />
        </div>
      )}
      <div class="faint">
        <a {...linkTo(fix.narrow)}>{`${isLowerBound ? 'at least ' : ''}${fix.count}`}</a> · <Text of={fix.more} />
      </div>
    </>
  )
  const cost = ({ totalMs }: Fix): VNode => (
    <>
      <b>{`${isLowerBound ? '≥' : ''}${formatDuration(totalMs || null)}`}</b>
      <Bar length={totalMs / mostMs} />
    </>
  )
  return [
    { title, class: 'grows', cell: what },
    { title: 'cost', class: 'figure', cell: cost },
  ]
}

const NOT_EXPLAINED = (
  <p class="hint">
    No request in this log has a cause. Start the app with <code>npx splittime run -- npm start</code>, or register
    splittime with <code>{'timing: { explain: true }'}</code>, and each slow request names its line of code. If that is
    on, nothing was slow yet.
  </p>
)

/** Causes, calls and stalls, by the time that each cost, on one scale. Without causes, routes take their place. */
export function Fixes({ data: { report, log, lacksNotable, completeAfter } }: { data: DashboardData }): VNode {
  const first: FixRanking =
    report.causes.length > 0
      ? { title: 'Causes of slow requests', fixes: causesOf(report), isLowerBound: lacksNotable }
      : { title: 'Routes that take most time', fixes: routesOf(report) }
  const others: FixRanking[] = [
    { title: 'Calls', fixes: callsOf(report), isLowerBound: completeAfter !== undefined },
    { title: 'Stalls of the event loop', fixes: stallsOf(report), isLowerBound: lacksNotable },
  ]
  const rankings = [first, ...others.filter(ranking => ranking.fixes.length > 0)]
  const mostMs = Math.max(...rankings.map(({ fixes }) => fixes[0]?.totalMs ?? 0))
  return (
    <Panel title="What to fix first" class="fixes" aside="by the time that each cost">
      <div class="rankings">
        {rankings.map(ranking => (
          <Table
            key={ranking.title}
            label={ranking.title}
            columns={columnsOf(ranking, mostMs)}
            rows={ranking.fixes}
            keyOf={fix => fix.key}
            empty="No request passes these filters."
          />
        ))}
        {!log.explained && NOT_EXPLAINED}
      </div>
    </Panel>
  )
}
