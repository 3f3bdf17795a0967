import type { VNode } from 'preact'
import { formatDuration } from '../../numbers/format.js'
import type { DashboardData, RequestRow } from '../dashboard-data.js'
import { linkTo, toRequest } from './address.js'
import { Moment, Panel, Status, Tag, Text } from './elements.js'
import { Table, type TableColumn } from './table.js'

export const RequestLink = ({ to }: { to: RequestRow }): VNode => (
  <a {...linkTo(toRequest(to.id, to.serial))}>
    <Text of={`${to.method} ${to.path}`.trim() || '?'} />
  </a>
)

function why({ cause, detail, error, stream }: RequestRow, errorFirst: boolean): VNode {
  if (error !== undefined && (errorFirst || cause === undefined)) return <Text of={error} />
  if (stream) return <Tag of="stream" />
  if (cause === undefined) return <span class="faint">{detail && <Text of={`mostly ${detail}`} />}</span>
  return (
    <>
      <Tag of={cause} /> <Text of={detail} code />
    </>
  )
}

const columnsOf = (errorFirst: boolean): TableColumn<RequestRow>[] => [
  {
    title: 'took',
    class: 'figure',
    cell: row => (
      <>
        {formatDuration(row.completedMs)}{' '}
        <span class="below">
          <Status {...row} />
        </span>
      </>
    ),
  },
  {
    title: 'request, and why',
    class: 'grows',
    cell: row => (
      <>
        <RequestLink to={row} /> <span class="below">{why(row, errorFirst)}</span>
      </>
    ),
  },
  { title: 'ended', class: 'figure faint', cell: ({ time }) => <Moment time={time} /> },
]

export const RequestTable = (props: {
  label: string
  rows: RequestRow[]
  errorFirst?: boolean
  empty?: string
}): VNode => (
  <Table
    label={props.label}
    columns={columnsOf(props.errorFirst ?? false)}
    rows={props.rows}
    keyOf={row => row.serial}
    empty={props.empty ?? 'No request to show.'}
  />
)

export const Requests = ({ data }: { data: DashboardData }): VNode => (
  <>
    <Panel title="Slowest requests" class="list">
      <RequestTable label="Slowest requests" rows={data.slowest} />
    </Panel>
    <Panel title="Failed requests" class="list" aside="errors and aborts, the newest first">
      <RequestTable label="Failed requests" rows={data.failed} errorFirst empty="No request is known to have failed." />
    </Panel>
    <Panel title="Latest requests" class="list">
      <RequestTable label="Latest requests" rows={data.latest} errorFirst />
    </Panel>
  </>
)
