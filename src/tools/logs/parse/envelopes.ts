import { copyString } from '../../../record/copy.js'
import type { Entry, Fields } from '../entry.js'
import { PartialLine } from '../input/lines.js'
import { findEmbedded } from './embedded.js'
import { parseJson, parseObject } from './json.js'
import { timeIn } from './pino.js'
import { timeOf } from './values.js'
import { sourceIn, Wrappers } from './wrappers.js'

const STAMP = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d`
const ZONE = String.raw`(?:Z|[+-]\d\d:?\d\d)`
/** `2025-03-01T10:00:00.123456789Z stdout F `, where P in place of F marks a piece of a longer line. */
const CRI = new RegExp(String.raw`^(${STAMP}(?:\.\d+)?${ZONE}) (stdout|stderr) ([PF])(?::\S*)?(?: |$)`)
/** `Mar 01 10:00:00 host node[812]: `, or with an ISO time. */
const JOURNAL = new RegExp(
  String.raw`^(?:\S{3,5} [ \d]\d \d\d:\d\d:\d\d(?:\.\d+)?|(${STAMP}(?:\.\d+)?${ZONE})) (\S+ [^\s[]+\[\d+\]):(?: |$)`,
)
/** `[pod/api-7d9/app] ` or `api-1  | `. */
const CONTAINER = /^(?:\[(pod\/[^\s\]]+)\]|([a-zA-Z][\w.-]*) +\|)(?: |$)/
/** What `--timestamps` adds. */
const TIMESTAMP = new RegExp(String.raw`^(${STAMP}\.\d{4,9}${ZONE})(?: |$)`)
// biome-ignore lint/suspicious/noControlCharactersInRegex: colour and erase codes are what it is for
export const COLOUR_CODES = /\x1b\[[\d;]*[mK]/g
/** A time in the first cell of a row. */
const FIRST_CELL = /^"?(\d[\d:.TZ +-]{9,34}?)"?[,;\t]/
const MAX_SOURCES = 1000
const MAX_SOURCE = 300

type OutputStream = 'stdout' | 'stderr'

/** Whether a wrapper holds only the start of a line. Docker says so by leaving off the line end, and shippers by a mark. */
function isCut(fields: Fields, log: string): boolean {
  if (log.endsWith('\n')) return false
  if ((fields.logtag ?? fields._p) === 'P' || fields.partial_last === 'false') return true
  return Object.keys(fields).every(key => ['log', 'stream', 'time', 'attrs'].includes(key)) && !parseObject(log)
}

/**
 * Takes off what Docker, Kubernetes, the journal and log services put around a line, and joins the pieces that they
 * cut long lines into. Each line is judged alone, so formats may be mixed. Use one instance for each stream of lines.
 */
export class Unwrapper {
  readonly #partials = { stdout: new PartialLine(), stderr: new PartialLine() }
  readonly #containers = new Set<string>()
  readonly #wrappers: Wrappers
  readonly #idsOnly: boolean
  readonly #onEntry: (entry: Entry | undefined) => void

  /** `onEntry` gets `undefined` for a line that was too long. For `idsOnly`, see `parseJson`. */
  constructor(onEntry: (entry: Entry | undefined) => void, idsOnly = false) {
    this.#idsOnly = idsOnly
    this.#wrappers = new Wrappers(idsOnly)
    this.#onEntry = onEntry
  }

  line(line: string | undefined): void {
    const fields = line && parseObject(line, this.#idsOnly)
    if (line === undefined) this.#onEntry(undefined)
    else if (fields) this.#object(fields, line)
    else this.#prefixed(line.startsWith('\ufeff') ? line.slice(1) : line)
  }

  /** Returns whether the JSON held any line. */
  document(json: string): boolean {
    return this.#emit(this.#wrappers.linesIn(parseJson(json), '', ''))
  }

  /** Gives up on pieces whose line never ended. */
  end(): void {
    for (const partial of Object.values(this.#partials)) if (!partial.isEmpty) this.#content(partial.take(), '')
  }

  #emit(entries: Entry[], stamp?: unknown): boolean {
    for (const entry of entries) {
      entry.time ??= timeOf(stamp)
      this.#onEntry(entry)
    }
    return entries.length > 0
  }

  #object(fields: Fields, json: string): void {
    const { log, MESSAGE } = fields
    const stream = typeof log === 'string' ? (fields.stream ?? fields.source) : undefined
    if (typeof log === 'string' && (stream === 'stdout' || stream === 'stderr')) {
      const text = log.endsWith('\n') ? log.slice(0, -1) : log
      this.#piece(stream, text, !isCut(fields, log), fields.time ?? timeIn(fields), sourceIn(fields))
    } else if (typeof MESSAGE === 'string' && fields.__REALTIME_TIMESTAMP !== undefined) {
      this.#content(MESSAGE, '', fields.__REALTIME_TIMESTAMP)
    } else {
      this.#whole(fields, json, '')
    }
  }

  #whole(fields: Fields, json: string, source: string, stamp?: unknown): void {
    const found = this.#wrappers.linesIn(fields, json, source)
    this.#emit(found.length > 0 ? found : [this.#wrappers.leftover(fields, json, source)], stamp)
  }

  #piece(stream: OutputStream, text: string, ends: boolean, stamp: unknown, source = ''): void {
    const partial = this.#partials[stream]
    const isWhole = ends && partial.isEmpty
    if (!isWhole) partial.add(text)
    if (!ends) return
    const line = isWhole ? text : partial.take()
    // A container with a terminal ends its lines in CRLF.
    this.#content(line?.endsWith('\r') ? line.slice(0, -1) : line, source, stamp)
  }

  #prefixed(coloured: string): void {
    const line = coloured.includes('\x1b') ? coloured.replace(COLOUR_CODES, '') : coloured
    const fields = parseObject(line)
    const cri = CRI.exec(line)
    const journal = cri ? null : JOURNAL.exec(line)
    if (fields) this.#object(fields, line)
    else if (cri) this.#piece(cri[2] as OutputStream, line.slice(cri[0].length), cri[3] === 'F', cri[1])
    else if (journal) this.#content(line.slice(journal[0].length), copyString(journal[2] ?? ''), journal[1])
    else this.#fromContainer(line)
  }

  #fromContainer(line: string): void {
    const [prefix = '', pod, service] = CONTAINER.exec(line) ?? []
    const [stamped = '', stamp] = TIMESTAMP.exec(line.slice(prefix.length)) ?? []
    const content = line.slice(prefix.length + stamped.length)
    const name = pod ?? service
    // Plain text such as a table can look like Compose's prefix, so a name without a replica number needs other evidence.
    if (name === undefined || name.length > MAX_SOURCE) {
      this.#content(name ? line : content, '', stamp)
    } else if (pod || stamp || content.startsWith('{') || /[-_]\d+$/.test(name) || this.#containers.has(name)) {
      const source = copyString(name)
      if (this.#containers.size < MAX_SOURCES) this.#containers.add(source)
      this.#content(content, source, stamp, this.#containers.size > 1 ? prefix : '')
    } else {
      this.#content(line, '')
    }
  }

  /** Reads what the service itself wrote, or a row or an array that holds it. Among several containers, text keeps its `label`. */
  #content(content: string | undefined, source: string, stamp?: unknown, label = ''): void {
    if (content === undefined) {
      this.#onEntry(undefined)
      return
    }
    const trimmed = content.trim()
    const fields = parseObject(trimmed, this.#idsOnly)
    if (fields) {
      this.#whole(fields, trimmed, source, stamp)
      return
    }
    const wrappers = this.#wrappers
    const array = /^\[.*\],?$/.test(trimmed) ? parseJson(trimmed.replace(/,$/, '')) : undefined
    const isFound =
      array === undefined
        ? findEmbedded(trimmed, ({ fields, json }) =>
            this.#emit(wrappers.linesIn(fields, json, source), stamp ?? FIRST_CELL.exec(trimmed)?.[1]),
          )
        : this.#emit(wrappers.linesIn(array, '', source), stamp)
    if (!isFound)
      this.#emit([{ kind: 'text', time: undefined, text: label + content.replace(COLOUR_CODES, '') }], stamp)
  }
}
