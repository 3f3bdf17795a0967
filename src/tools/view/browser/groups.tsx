import type { VNode } from 'preact'
import { OTHER } from '../../logs/summary/rows.js'
import { formatMoment } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { DashboardData } from '../dashboard-data.js'
import { shorten } from '../shorten.js'
import { Panel } from './elements.js'
import { FiguresTable, MAX_SHOWN } from './figures-table.js'

/** The figures for each value of the field `by`. */
export function Groups({ data, params, sort }: { data: DashboardData; params: URLSearchParams; sort: string }): VNode {
  const { report, completeAfter } = data
  const { by = '', groups = [] } = report
  const otherFields = params.getAll('field').filter(condition => !condition.startsWith(`${by}=`))
  const rows = groups.map(group => ({
    ...group,
    name: group.value === null ? '(no value)' : String(group.value),
    sortKey: typeof group.value === 'number' ? group.value : String(group.value),
    narrow:
      group.value === null || group.value === OTHER ? undefined : { field: [...otherFields, `${by}=${group.value}`] },
  }))
  const notes = [
    groups.length >= MAX_SHOWN && `the ${MAX_SHOWN} values that take most time`,
    completeAfter && `only requests after ${formatMoment(completeAfter)}`,
    groups.length === 1 && groups[0]?.value === null && 'no request has this field, or the page does not keep it',
  ]
  return (
    <Panel title={`By ${visible(shorten(by))}`} class="groups" aside={notes.filter(Boolean).join('; ')}>
      <FiguresTable label="Groups" nameTitle="value" rows={rows} sort={sort} />
    </Panel>
  )
}
