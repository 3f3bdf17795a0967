import { formatDuration, formatShare } from '../../numbers/format.js'
import { type Colours, printable } from '../../terminal/text.js'
import { clip, padEnd, widest } from '../../terminal/width.js'
import { type Phase, type Splits, type SplitTime, totalOf } from '../splits.js'

// Each phase has a shade as well as a colour, so the bar reads without colour too.
const LOOKS = {
  before: { cell: '░', colour: 'magenta' },
  body: { cell: '▒', colour: 'yellow' },
  handler: { cell: '█', colour: 'cyan' },
  after: { cell: '▓', colour: 'blue' },
  write: { cell: '▄', colour: 'green' },
} as const satisfies Record<Phase, { cell: string; colour: keyof Colours }>

const WIDEST_NAME = 36
const WIDEST_WATERFALL = 60

function paint(phase: Phase, cells: number, colours: Colours): string {
  const { cell, colour } = LOOKS[phase]
  return cells > 0 ? colours[colour](cell.repeat(cells)) : ''
}

/** The steps of a request from left to right, in exactly `width` cells; '' if it has none. */
export function formatBar(steps: Splits['steps'], width: number, colours: Colours): string {
  const total = totalOf(steps)
  if (total === 0) return ''
  let bar = ''
  let elapsed = 0
  let filled = 0
  for (const { phase, ms } of steps) {
    elapsed += ms
    const end = Math.round((elapsed / total) * width)
    bar += paint(phase, end - filled, colours)
    filled = end
  }
  return bar
}

/** A row for each split, on one time axis. */
export function formatWaterfall(
  { steps, own }: Splits,
  completedMs: number,
  width: number,
  colours: Colours,
): string[] {
  const total = Math.max(completedMs, totalOf(steps)) || 1
  const longestName = widest([...steps, ...own].map(split => printable(split.name)))
  const nameWidth = Math.min(longestName, WIDEST_NAME)
  const label = ({ name, ms }: SplitTime): string =>
    `${padEnd(clip(printable(name), nameWidth), nameWidth)}  ${formatDuration(ms).padStart(6)}  ` +
    `${colours.dim((ms > total ? '>100%' : formatShare(ms / total)).padStart(5))}  `
  const cells = Math.max(10, Math.min(WIDEST_WATERFALL, width - nameWidth - 17))
  const cellAt = (ms: number): number => Math.min(cells, Math.round((ms / total) * cells))

  let elapsed = 0
  const rows = steps.map(step => {
    const start = cellAt(elapsed)
    elapsed += step.ms
    const bar = paint(step.phase, cellAt(elapsed) - start, colours) || colours.dim('▏')
    return label(step) + ' '.repeat(Math.min(start, cells - 1)) + bar
  })
  if (own.length === 0) return rows
  return [
    ...rows,
    colours.dim("the application's own splits, which overlap the steps:"),
    ...own.map(split => label(split) + '─'.repeat(Math.max(1, cellAt(split.ms)))),
  ]
}
