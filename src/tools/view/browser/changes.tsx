import type { VNode } from 'preact'
import type { Change } from '../../logs/changes/change.js'
import { describeChange } from '../../logs/print/changes.js'
import type { Report } from '../../logs/summary/summary.js'
import { linkTo, toRoute } from './address.js'
import { Moment, Panel, Text } from './elements.js'
import { Table, type TableColumn } from './table.js'

const isForTheWorse = ({ kind }: Change): boolean => kind === 'slower' || kind === 'failing'

function describe(change: Change): VNode {
  const { method, route, kind, why, deploy } = change
  return (
    <>
      <span class={`tag ${isForTheWorse(change) ? 'bad' : 'good'}`}>{kind}</span>{' '}
      <a {...linkTo(toRoute(change))}>
        <Text of={`${method} ${route}`} />
      </a>{' '}
      <b class="amount">{describeChange(change)}</b>{' '}
      {deploy && (
        <span class="tag deploy">
          <Text of={`deploy: ${deploy.label}`} />
        </span>
      )}
      {why && (
        <span class="below faint">
          <Text of={why} code />
        </span>
      )}
    </>
  )
}

const COLUMNS: TableColumn<Change>[] = [
  { title: 'when', class: 'faint', cell: change => <Moment time={Date.parse(change.time)} /> },
  { title: 'change', class: 'grows', cell: describe },
]

/** The moments when a route got slower or faster, began to fail, or recovered. */
export const Changes = ({ report }: { report: Report }): VNode => (
  <Panel title="What changed" class="changes" aside="in all of a route's requests, the newest first">
    <Table
      label="What changed"
      columns={COLUMNS}
      rows={report.changes.toReversed()}
      keyOf={({ method, route, kind, time }) => `${method} ${route} ${kind} ${time}`}
      empty="No route changed."
    />
  </Panel>
)
