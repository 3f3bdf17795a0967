import { type Entry, type Fields, isFields } from '../entry.js'
import { PartialLine } from '../input/lines.js'
import { interpret, isLogLine } from './pino.js'
import { timeOf } from './values.js'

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
const COLOUR_CODES = /\x1b\[[\d;]*[mK]/g
const MOST_SOURCES = 1000

function parseObject(text: string): Fields | undefined {
  if (!text.endsWith('}')) return undefined
  try {
    const value: unknown = JSON.parse(text)
    return isFields(value) ? value : undefined
  } catch {
    return undefined
  }
}

/**
 * Takes off what Docker, Kubernetes and the journal put around a line, and joins the pieces that they cut long lines
 * into. Each line is judged alone, so formats may be mixed. One for each stream of lines.
 */
export class Unwrapper {
  readonly #partials = { stdout: new PartialLine(), stderr: new PartialLine() }
  readonly #containers = new Set<string>()
  readonly #onEntry: (entry: Entry | undefined) => void

  /** `onEntry` gets `undefined` for a line that was too long. */
  constructor(onEntry: (entry: Entry | undefined) => void) {
    this.#onEntry = onEntry
  }

  line(line: string | undefined): void {
    const fields = line?.startsWith('{') ? parseObject(line) : undefined
    if (line === undefined) this.#onEntry(undefined)
    else if (fields === undefined) this.#prefixed(line.startsWith('\ufeff') ? line.slice(1) : line)
    else this.#object(fields, line, '', undefined)
  }

  /** Gives up on pieces whose line never ended. */
  end(): void {
    for (const partial of Object.values(this.#partials)) if (!partial.isEmpty) this.#content(partial.take(), '')
  }

  #object(fields: Fields, json: string, source: string, stamp: string | undefined): void {
    const { log, stream, MESSAGE } = fields
    if (typeof log === 'string' && (stream === 'stdout' || stream === 'stderr')) {
      const ends = log.endsWith('\n')
      this.#piece(stream, ends ? log.slice(0, -1) : log, ends, fields.time)
    } else if (typeof MESSAGE === 'string' && fields.__REALTIME_TIMESTAMP !== undefined) {
      this.#content(MESSAGE, '', fields.__REALTIME_TIMESTAMP)
    } else {
      const entry = interpret(fields, json, source)
      entry.time ??= timeOf(stamp)
      this.#onEntry(entry)
    }
  }

  #piece(stream: 'stdout' | 'stderr', text: string, ends: boolean, stamp: unknown): void {
    const partial = this.#partials[stream]
    partial.add(text)
    // A container with a terminal ends its lines in CRLF.
    if (ends) this.#content(partial.take()?.replace(/\r$/, ''), '', stamp)
  }

  #prefixed(coloured: string): void {
    const line = coloured.replace(COLOUR_CODES, '')
    const fields = line.startsWith('{') ? parseObject(line) : undefined
    const cri = CRI.exec(line)
    const journal = cri ? null : JOURNAL.exec(line)
    if (fields) this.#object(fields, line, '', undefined)
    else if (cri) this.#piece(cri[2] as 'stdout' | 'stderr', line.slice(cri[0].length), cri[3] === 'F', cri[1])
    else if (journal) this.#content(line.slice(journal[0].length), journal[2] ?? '', journal[1])
    else this.#fromContainer(line)
  }

  #fromContainer(line: string): void {
    const [prefix = '', pod, service] = CONTAINER.exec(line) ?? []
    const [stamped = '', stamp] = TIMESTAMP.exec(line.slice(prefix.length)) ?? []
    const content = line.slice(prefix.length + stamped.length)
    const name = pod ?? service
    // Plain text such as a table can look like Compose's prefix, so a name without a replica number must prove itself.
    if (name === undefined) {
      this.#content(content, '', stamp)
    } else if (pod || stamp || content.startsWith('{') || /[-_]\d+$/.test(name) || this.#containers.has(name)) {
      if (this.#containers.size < MOST_SOURCES) this.#containers.add(name)
      this.#content(content, name, stamp, this.#containers.size > 1 ? prefix : '')
    } else {
      this.#content(line, '')
    }
  }

  /** What the service itself wrote. Among several containers, plain text keeps its `label`. */
  #content(content: string | undefined, source: string, stamp?: unknown, label = ''): void {
    if (content === undefined) {
      this.#onEntry(undefined)
      return
    }
    const found = findJson(content)
    const entry: Entry = found
      ? interpret(found.fields, found.json, source)
      : { kind: 'text', time: undefined, text: label + content.replace(COLOUR_CODES, '') }
    entry.time ??= timeOf(stamp)
    this.#onEntry(entry)
  }
}

/** The content as a JSON line; or a log line behind an unknown prefix, or behind the stump that a crash left. */
function findJson(content: string): { fields: Fields; json: string } | undefined {
  const trimmed = content.trim()
  const text = trimmed.endsWith('},') ? trimmed.slice(0, -1) : trimmed
  const whole = text.startsWith('{') ? parseObject(text) : undefined
  if (whole) return { fields: whole, json: text }
  for (const start of [text.indexOf('{"'), text.lastIndexOf('{"level"')]) {
    const fields = start > 0 ? parseObject(text.slice(start)) : undefined
    if (fields && isLogLine(fields)) return { fields, json: text.slice(start) }
  }
  return undefined
}
