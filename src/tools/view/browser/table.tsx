import { type ComponentChildren, createContext, type VNode } from 'preact'
import { useContext, useRef, useState } from 'preact/hooks'
import { useRovingFocus } from './roving-focus.js'

const MAX_STEADY_ROWS = 400

/** The filters that the rows were fetched with. When they change, tables drop their old rows at once. */
export const CurrentQuery = createContext('')

export interface TableColumn<Row> {
  title: ComponentChildren
  cell(row: Row): ComponentChildren
  /** `figure` aligns right, `grows` takes the room that is left, and `wide` and `wider` are hidden on narrow screens. */
  class?: string
  sort?: 'ascending' | 'descending'
}

interface TableProps<Row> {
  label: string
  columns: TableColumn<Row>[]
  rows: Row[]
  keyOf(row: Row): string | number
  /** When this changes, the reader has asked for another order. */
  order?: string
  /** What to say in place of no rows. */
  empty: ComponentChildren
}

function isBeingRead(box: HTMLElement | null): boolean {
  if (box === null) return false
  const selection = getSelection()
  const isSelected = selection !== null && !selection.isCollapsed && box.contains(selection.anchorNode)
  return isSelected || box.scrollTop > 0 || box.matches(':hover, :focus-visible, :has(:focus-visible)')
}

/**
 * A table that scrolls in a box of fixed height. While someone points at it, has scrolled it or is in it, its rows
 * keep their places: their figures still change, and new rows join at the end. The whole table is one Tab stop.
 */
export function Table<Row>({ label, columns, rows, keyOf, order, empty }: TableProps<Row>): VNode {
  const box = useRef<HTMLDivElement>(null)
  const focusHandlers = useRovingFocus(box)
  const shown = useRef(new Map<string | number, Row>())
  const [, redraw] = useState({})
  const view = `${order} ${useContext(CurrentQuery)}`
  const lastView = useRef(view)
  if (view !== lastView.current || !isBeingRead(box.current)) shown.current.clear()
  lastView.current = view
  for (const row of rows) {
    if (shown.current.size < MAX_STEADY_ROWS || shown.current.has(keyOf(row))) shown.current.set(keyOf(row), row)
  }

  // A click anywhere in a row follows the row's first link.
  const follow = ({ target }: MouseEvent): void => {
    if (!(target instanceof Element) || target.closest('a, button') || !getSelection()?.isCollapsed) return
    target.closest('tr')?.querySelector('a')?.click()
  }
  return (
    // biome-ignore lint/a11y: a click only repeats the row's link
    <div class="rows" ref={box} onClick={follow} onPointerLeave={() => redraw({})} {...focusHandlers}>
      {shown.current.size === 0 ? (
        <p class="hint">{empty}</p>
      ) : (
        <table aria-label={label}>
          <thead>
            <tr>
              {columns.map(column => (
                <th scope="col" class={column.class} aria-sort={column.sort}>
                  {column.title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {[...shown.current].map(([key, row]) => (
              <tr key={key}>
                {columns.map(column => (
                  <td class={column.class}>{column.cell(row)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </div>
  )
}
