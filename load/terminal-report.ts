import type { Block, Page } from '../src/tools/page/static-page.js'
import { widthOf } from '../src/tools/terminal/output.js'
import { formatTable } from '../src/tools/terminal/table.js'
import { type Colours, coloursFor, printable } from '../src/tools/terminal/text.js'

const PAINT = { good: 'green', bad: 'red', warn: 'yellow', muted: 'dim' } as const
const MAX_TEXT_WIDTH = 100

function wrap(text: string, width: number): string {
  const line = new RegExp(`(.{1,${width}}|\\S+)(?: +|$)`, 'g')
  return printable(text).replace(line, '$1\n')
}

function formatBlock(block: Block, colours: Colours, width: number): string {
  if (block.kind === 'note') {
    // Into a file or a pipe a note stays one line, for grep.
    const text =
      width === Infinity ? printable(block.text) : wrap(block.text, Math.min(width, MAX_TEXT_WIDTH)).trimEnd()
    return `${colours[PAINT[block.tone ?? 'muted']](text)}\n`
  }
  if (block.kind !== 'table') return ''
  const rows = block.rows.map(row => row.map(cell => (typeof cell === 'string' ? cell : cell.text)))
  const lines = formatTable(block.columns, rows, colours, width).split('\n')
  return lines
    .map((line, index) => {
      const failed = block.rows[index - 1]?.some(cell => typeof cell !== 'string' && cell.tone === 'bad')
      return failed ? colours.red(line) : line
    })
    .join('\n')
}

/** Prints a report's tables and notes. The verdict comes last, so that it stays on the screen. */
export function printPage({ title, lead = [], sections }: Page, stream: NodeJS.WriteStream): void {
  const colours = coloursFor(stream)
  const width = widthOf(stream)
  const format = (blocks: Block[]): string => blocks.map(block => formatBlock(block, colours, width)).join('')
  const body = sections.map(
    section => `${colours.bold(colours.underline(printable(section.title)))}\n${format(section.blocks)}`,
  )
  // `| head` closes the pipe early, which must not fail the run.
  stream.on('error', error => {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error
  })
  stream.write([`${colours.bold(printable(title))}\n`, ...body, format(lead)].join('\n'))
}
