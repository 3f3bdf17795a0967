import type { VNode } from 'preact'
import type { ErrorGroup } from '../../logs/summary/errors.js'
import { countOf, formatCount } from '../../numbers/format.js'
import type { DashboardData } from '../dashboard-data.js'
import { linkTo, toRequest } from './address.js'
import { Moment, Panel, Text } from './elements.js'
import { formatRange } from './filters.js'
import { Table, type TableColumn } from './table.js'

const MAX_ROUTES_NAMED = 2

function routesText({ routes }: ErrorGroup): string {
  const named = routes.slice(0, MAX_ROUTES_NAMED).map(({ method, route }) => `${method} ${route}`)
  return `${named.join(', ')}${routes.length > named.length ? ' and others' : ''}`
}

function describe(group: ErrorGroup): VNode {
  const { type, message, where, reqId, isNew, first, last } = group
  return (
    <>
      {isNew && <span class="tag new">new</span>}{' '}
      <a {...linkTo(reqId === null ? { error: group.key } : toRequest(reqId))}>
        <Text of={type === null ? message : `${type}: ${message}`} />
      </a>
      {where && (
        <span class="below">
          <Text of={where} code />
        </span>
      )}
      <span class="below faint">
        <a {...linkTo({ error: group.key })}>
          <Text of={routesText(group)} />
        </a>
      </span>
      {first && last && <span class="below faint narrow">{formatRange(Date.parse(first), Date.parse(last))}</span>}
    </>
  )
}

const seen = (title: string, key: 'first' | 'last'): TableColumn<ErrorGroup> => ({
  title,
  class: 'figure faint wide',
  cell: ({ [key]: time }) => <Moment time={time === null ? undefined : Date.parse(time)} />,
})

/** Groups of errors: those that began during the log first, then by how often they occurred. */
export function Errors({ data: { report, lacksNotable } }: { data: DashboardData }): VNode {
  const columns: TableColumn<ErrorGroup>[] = [
    { title: 'error', class: 'grows', cell: describe },
    seen('first seen', 'first'),
    seen('last seen', 'last'),
    { title: 'count', class: 'figure', cell: ({ count }) => `${lacksNotable ? '≥' : ''}${formatCount(count)}` },
  ]
  const newCount = report.errors.filter(group => group.isNew).length
  return (
    <Panel title="Errors" class="list" aside={newCount > 0 && `${countOf(newCount, 'kind')} began during this log`}>
      <Table
        label="Errors"
        columns={columns}
        rows={report.errors.toSorted((a, b) => Number(b.isNew) - Number(a.isNew))}
        keyOf={group => group.key}
        empty="No request is known to have failed with an error."
      />
    </Panel>
  )
}
