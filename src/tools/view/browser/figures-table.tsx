import type { VNode } from 'preact'
import type { Figures } from '../../logs/summary/summary.js'
import { formatCount, formatDuration, formatShare } from '../../numbers/format.js'
import { Bar } from '../../page/browser/bar.js'
import { go, linkTo, type ParamChanges } from './address.js'
import { Text } from './elements.js'
import { Table, type TableColumn } from './table.js'

export const MAX_SHOWN = 200

/** A route, or one value of a field, with its figures. */
export interface FiguresRow extends Figures {
  name: string
  /** What a sort by name compares. */
  sortKey: string | number
  timeShare: number | null
  /** The filters that show its requests. */
  narrow: ParamChanges | undefined
}

interface SortableColumn extends TableColumn<FiguresRow> {
  title: string
  value(row: FiguresRow): string | number | null
}

const duration = (title: 'p50' | 'p95' | 'p99' | 'max', width = ''): SortableColumn => ({
  title,
  class: `figure ${width}`,
  value: row => row[`${title}Ms`],
  cell: row => formatDuration(row[`${title}Ms`]),
})

const rate = (title: string, key: 'errorRate' | 'abortRate', tone: string, width = ''): SortableColumn => ({
  title,
  class: `figure ${width}`,
  value: row => row[key],
  cell: row => <span class={`status ${row[key] ? tone : 'muted'}`}>{formatShare(row[key])}</span>,
})

const nameColumn = (title: string): SortableColumn => ({
  title,
  class: 'grows',
  value: row => row.sortKey,
  cell: ({ name, narrow }) =>
    narrow ? (
      <a {...linkTo(narrow)}>
        <Text of={name} />
      </a>
    ) : (
      <Text of={name} />
    ),
})

const FIGURE_COLUMNS: SortableColumn[] = [
  { title: 'count', class: 'figure', value: row => row.count, cell: row => formatCount(row.count) },
  rate('errors', 'errorRate', 'bad'),
  rate('aborted', 'abortRate', 'warn', 'wider'),
  duration('p50', 'wide'),
  duration('p95'),
  duration('p99', 'wide'),
  duration('max', 'wider'),
  {
    title: 'time',
    class: 'figure',
    value: row => row.timeShare,
    cell: row => (
      <>
        {formatShare(row.timeShare)}
        <Bar length={row.timeShare ?? 0} />
      </>
    ),
  },
]

interface FiguresTableProps {
  label: string
  /** The title of the first column. */
  nameTitle: string
  rows: FiguresRow[]
  /** A column's title, with a `-` before it for the greatest first. */
  sort: string
}

/** The table of `report`. A heading sorts it. */
export function FiguresTable({ label, nameTitle, rows, sort }: FiguresTableProps): VNode {
  const sortable = [nameColumn(nameTitle), ...FIGURE_COLUMNS]
  const descending = sort.startsWith('-')
  const by = sortable.find(column => column.title === sort.replace('-', ''))
  const sorted = rows.toSorted((a, b) => {
    const [first, second] = [by?.value(a) ?? -1, by?.value(b) ?? -1]
    return (first < second ? -1 : first > second ? 1 : 0) * (descending ? -1 : 1)
  })
  const columns = sortable.map((column): TableColumn<FiguresRow> => {
    const nextDescends = column === by ? !descending : column.title !== nameTitle
    const resort = (): void => go({ sort: `${nextDescends ? '-' : ''}${column.title}` })
    return {
      ...column,
      sort: column === by ? (descending ? 'descending' : 'ascending') : undefined,
      title: (
        <button type="button" onClick={resort}>
          {column.title}
        </button>
      ),
    }
  })
  return (
    <Table
      label={label}
      order={sort}
      columns={columns}
      rows={sorted.slice(0, MAX_SHOWN)}
      keyOf={row => row.name}
      empty="No request passes these filters."
    />
  )
}
