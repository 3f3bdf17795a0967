import { countOf, formatClock, formatDay, formatDuration } from '../../numbers/format.js'
import { type Colours, printable } from '../../terminal/text.js'
import { cellsOf, clip, padEnd } from '../../terminal/width.js'
import {
  culpritOf,
  type Entry,
  isError,
  type MessageEntry,
  type RecordEntry,
  type StallEntry,
  type StepEntry,
} from '../entry.js'
import { shortId } from '../ids.js'
import { errorOf, levelOf, requestErrorOf } from '../parse/pino.js'
import { longestOf, type Splits, splitsOf } from '../splits.js'
import { formatBar } from './bars.js'
import { formatDetails } from './details.js'
import { formatErrorChain, formatFrames, formatStack } from './errors.js'
import { formatLevel, formatMessage, formatText } from './message.js'

const CLOCK = 12
const METHOD = 7
const DURATION = 6
const CAUSE = 8
const WIDEST_ID = 40
/** The path and the status share a column, so that `aborted` costs only its own line some room. */
const TARGET = { least: 16, usual: 28, most: 56 }
const WHOLE_IDS_FROM_WIDTH = 160
const INDENT = ' '.repeat(4)

/** Writes entries as aligned lines. Columns grow to fit what they have held, and never shrink. */
export class LineView {
  readonly #colours: Colours
  readonly #withDetails: boolean
  #width = Infinity
  #idWidth = 8
  #targetWidth = TARGET.usual
  #day = formatDay(Date.now())

  /** With `withDetails`, each record is followed by its details. */
  constructor(colours: Colours, withDetails: boolean) {
    this.#colours = colours
    this.#withDetails = withDetails
  }

  /** `width` is the terminal's, or infinity, where nothing is shortened. */
  format(entries: Entry[], width: number): string {
    this.#width = width
    for (const entry of entries) this.#fit(entry)
    let text = ''
    for (const entry of entries) {
      if (entry.kind === 'text') text += `${formatText(entry.text)}\n`.repeat(entry.repeats ?? 1)
      else text += `${this.#newDay(entry.time)}${this.#formatJson(entry)}\n`
    }
    return text
  }

  #fit(entry: Entry): void {
    if (entry.kind === 'text') return
    this.#idWidth = Math.max(this.#idWidth, Math.min(WIDEST_ID, cellsOf(this.#idOf(entry))))
    if (entry.kind === 'message' || entry.kind === 'stall') return
    this.#targetWidth = Math.max(this.#targetWidth, Math.min(TARGET.most, cellsOf(entry.path) + ' response'.length))
  }

  #idOf({ id = '' }: { id?: string }): string {
    return this.#width >= WHOLE_IDS_FROM_WIDTH ? id : shortId(id)
  }

  /** Lines show only the time of day, so on a terminal a heading shows each new date. */
  #newDay(time: number | undefined): string {
    if (this.#width === Infinity || time === undefined || formatDay(time) === this.#day) return ''
    this.#day = formatDay(time)
    return `${this.#colours.dim(`── ${this.#day} ──`)}\n`
  }

  #formatJson(entry: RecordEntry | StepEntry | StallEntry | MessageEntry): string {
    const clock = entry.time === undefined ? ' '.repeat(CLOCK) : formatClock(entry.time)
    const start = this.#colours.dim(`${clock} ${padEnd(printable(this.#idOf(entry)), this.#idWidth)}`)
    if (entry.kind === 'message') return `${start} ${this.#formatMessage(entry)}`
    if (entry.kind === 'stall') return `${start} ${this.#formatStall(entry)}`
    return `${start} ${entry.kind === 'record' ? this.#formatRecord(entry) : this.#formatStep(entry)}`
  }

  #formatMessage({ fields }: MessageEntry): string {
    const colours = this.#colours
    const line = `${formatLevel(fields, METHOD, colours)} ${formatMessage(fields, colours)}`
    return [line, ...formatStack(errorOf(fields), colours)].join(`\n${INDENT}`)
  }

  #formatStall(stall: StallEntry): string {
    const colours = this.#colours
    const length = colours.bold(formatDuration(stall.stallMs)) + (stall.ongoing ? ' and not over' : '')
    const unlogged = stall.unlogged > 0 ? colours.dim(`(after ${countOf(stall.unlogged, 'stall')} not logged)`) : ''
    const parts = [colours.yellow('STALL'.padEnd(METHOD)), length, printable(culpritOf(stall)), unlogged]
    // Without `where`, the stack is the only clue.
    const frames = this.#withDetails || stall.where === undefined ? formatFrames(stall.stack, colours) : []
    return [parts.filter(Boolean).join(' '), ...frames].join(`\n${INDENT}`)
  }

  get #barWidth(): number {
    return this.#width < 100 ? 8 : 12
  }

  /** The width of everything but the path, the status and the notes. */
  get #fixedWidth(): number {
    return CLOCK + this.#idWidth + METHOD + 2 * DURATION + this.#barWidth + 6
  }

  get #shownTargetWidth(): number {
    return Math.max(TARGET.least, Math.min(this.#targetWidth, this.#width - this.#fixedWidth))
  }

  /** The method and the path, padded to where a status of this length starts. */
  #formatTarget({ method, path }: RecordEntry | StepEntry, statusLength: number): string {
    const room = Math.max(2, this.#shownTargetWidth - statusLength - 1)
    const whole = printable(path || '?')
    const shown = this.#width === Infinity ? whole : clip(whole, room)
    return `${printable(method || '?').padEnd(METHOD)} ${padEnd(shown, room)}`
  }

  #formatStep(step: StepEntry): string {
    const duration = step.responseMs === undefined ? '' : ` ${formatDuration(step.responseMs).padStart(DURATION)}`
    const name = step.foreign ? 'incoming' : step.kind
    return this.#colours.dim(`${this.#formatTarget(step, name.length)} ${name}${duration}`)
  }

  #formatRecord(record: RecordEntry): string {
    const colours = this.#colours
    const status = printable(statusOf(record))
    const response = (record.responseMs === undefined ? '-' : formatDuration(record.responseMs)).padStart(DURATION)
    const completed = formatDuration(record.completedMs).padStart(DURATION)
    // The service's own `slowMs` decides what is slow: it logs those at warn.
    const slow = record.outcome === 'sent' && levelOf(record.fields) === 'warn'
    const splits = splitsOf(record.fields)
    const bar = formatBar(splits.steps, this.#barWidth, colours)
    const line =
      `${this.#formatTarget(record, status.length)} ${colours[colourOf(record)](status)} ${response} ` +
      `${colours.bold(slow ? colours.yellow(completed) : completed)}${bar && ` ${bar}`}`
    if (this.#withDetails) return [line, ...formatDetails(record, this.#width, colours)].join('\n')
    return line + this.#formatNote(record, splits, bar === '' ? this.#barWidth + 1 : 0)
  }

  /** Why it was slow and what went wrong or, failing those, where the time went; in the room that the line has left. */
  #formatNote(record: RecordEntry, splits: Splits, spare: number): string {
    const colours = this.#colours
    const room = this.#width - this.#fixedWidth - this.#shownTargetWidth - 1 + spare
    const { stoppedBy } = record.fields
    const stopped = typeof stoppedBy === 'string' ? `stopped by ${printable(stoppedBy)}` : ''
    const trouble = [stopped, formatErrorChain(requestErrorOf(record))].filter(Boolean).join(', ')
    const notes = [
      { text: verdictOf(record), paint: colours.yellow },
      { text: placeOf(record, this.#width - INDENT.length), paint: colours.yellow },
      { text: record.stream && record.outcome !== 'upgraded' ? 'event stream' : '', paint: colours.dim },
      { text: trouble, paint: colours[isError(record) ? 'red' : 'yellow'] },
    ].filter(({ text }) => text !== '')
    if (notes.length > 0) {
      return notes
        .map(({ text, paint }, index) =>
          // In a pipe, a request stays on one line, so that grep finds all of it.
          (index === 0 || (this.#width === Infinity && text !== trouble)) &&
          (cellsOf(text) <= room || (room >= 60 && record.where === undefined))
            ? ` ${paint(clip(text, room))}`
            : `\n${INDENT}${paint(clip(text, this.#width - INDENT.length))}`,
        )
        .join('')
    }
    let note = ''
    for (const split of [longestOf(splits.steps), longestOf(splits.own)]) {
      const longer = split ? `${note}${note && ', '}${printable(split.name)} ${formatDuration(split.ms)}` : note
      if (cellsOf(longer) <= room) note = longer
    }
    return note && ` ${this.#colours.dim(note)}`
  }
}

function verdictOf({ cause, causeDetail = '', stallBeforeMs }: RecordEntry): string {
  if (cause !== undefined) return printable(`${cause.padEnd(CAUSE)}  ${causeDetail}`.trimEnd())
  return stallBeforeMs === undefined ? '' : `read after a stall of ${formatDuration(stallBeforeMs)}`
}

/** The app's line and the pool's holder, unless the verdict shows them. They get a line of their own, so are not cut. */
function placeOf(record: RecordEntry, width: number): string {
  const { where, heldBy, causeDetail = '' } = record
  const isShown = (text: string): boolean => causeDetail.includes(text) && cellsOf(verdictOf(record)) <= width
  const parts = [where && !isShown(where) && `at ${where}`, heldBy && `held by request ${heldBy}`]
  return printable(parts.filter(Boolean).join(', '))
}

/** The status of a response that was sent, and otherwise how the exchange ended. */
export function statusOf({ status, outcome }: Pick<RecordEntry, 'status' | 'outcome'>): string {
  return outcome === 'sent' ? String(status ?? '?') : outcome
}

function colourOf(record: RecordEntry): 'red' | 'yellow' | 'cyan' | 'green' {
  const status = record.status ?? 0
  if (isError(record)) return 'red'
  if (record.outcome === 'aborted' || status >= 400) return 'yellow'
  return status >= 200 && status < 300 ? 'green' : 'cyan'
}
