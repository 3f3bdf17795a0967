import { type Colours, printable } from './text.js'
import { clip, padEnd, padStart, widest } from './width.js'

export { clip }

export interface Column {
  title: string
  /** Default: left. */
  align?: 'left' | 'right'
  /** Whether this column is shortened when the table is wider than the terminal. */
  shrinks?: boolean
}

const GAP = '  '
const MIN_COLUMN_WIDTH = 12

/** An aligned table with a bold heading, one line for a row. Cells are made printable here. */
export function formatTable(columns: Column[], rows: string[][], colours: Colours, maxWidth = Infinity): string {
  const cells = [columns.map(column => column.title), ...rows.map(row => row.map(printable))]
  const natural = columns.map((_, index) => widest(cells.map(row => row[index] ?? '')))
  let excess = natural.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - maxWidth
  const widths = natural.map((width, index) => {
    const cut = columns[index]?.shrinks ? Math.max(0, Math.min(excess, width - MIN_COLUMN_WIDTH)) : 0
    excess -= cut
    return width - cut
  })
  const lines = cells.map(row =>
    widths
      .map((width, index) => {
        const text = clip(row[index] ?? '', width)
        return columns[index]?.align === 'right' ? padStart(text, width) : padEnd(text, width)
      })
      .join(GAP)
      .trimEnd(),
  )
  return `${lines.map((line, index) => (index === 0 ? colours.bold(line) : line)).join('\n')}\n`
}
