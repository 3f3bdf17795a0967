import { DocumentCutter } from './documents.js'

const LINE_LIMIT_BYTES = 1024 * 1024
const SHORT_LINE = 16
/** The first line of indented JSON. */
const OPENS_DOCUMENT = /^\ufeff?[[{][\s[{]*(?:".*[[{] *)?$/
/** A line too long to hold may be a whole export, unless it starts as pino's do. */
const MAY_BE_DOCUMENT = /^\s*(?:\[\s*[[{"]|\{\s*"(?!level"))/

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/** A line that arrives in pieces. Past the limit, the pieces are dropped. */
export class PartialLine {
  #text = ''
  #bytes = 0
  #tried = 0

  get isEmpty(): boolean {
    return this.#bytes === 0
  }

  /** Whether this piece would be the one that takes it past the limit. */
  overflowsWith(piece: string): boolean {
    return this.#bytes <= LINE_LIMIT_BYTES && this.#bytes + Buffer.byteLength(piece) > LINE_LIMIT_BYTES
  }

  startsLike(pattern: RegExp): boolean {
    return pattern.test(this.#text)
  }

  /** Whether it is whole JSON, perhaps after a prefix. Each text is tried once. */
  get isWholeJson(): boolean {
    if (this.#tried === this.#bytes || !/[}\]] *$/.test(this.#text.slice(-16))) return false
    this.#tried = this.#bytes
    const json = this.#text.replace(/^\ufeff/, '')
    return isJson(json) || (!/^\s*\[\s*[[{"]/.test(json) && json.includes('{') && isJson(json.slice(json.indexOf('{'))))
  }

  add(piece: string): void {
    this.#bytes += Buffer.byteLength(piece)
    this.#text = this.#bytes > LINE_LIMIT_BYTES ? '' : this.#text + piece
  }

  /** The whole line, or nothing if it was too long. */
  take(): string | undefined {
    const text = this.#text
    const fits = this.#bytes <= LINE_LIMIT_BYTES
    this.#text = ''
    this.#bytes = 0
    this.#tried = 0
    return fits ? text : undefined
  }
}

export interface LineSink {
  /** Gets `undefined` for a line that was too long. */
  line(line: string | undefined): void
  /** Gets a line that is too short to be a log line, and how many more times in a row it came. */
  repeated(line: string, times: number): void
  /** Gets JSON that was indented or too long for a line. If it returns false, the text is passed to `line` instead. */
  document(json: string): boolean
  /** A document ended in the middle. */
  brokeOff(): void
}

/** Cuts chunks of text, each well under the limit, into lines and JSON documents. */
export class LineSplitter {
  /** The number of the line that is being read. */
  lineNumber = 1
  readonly #partial = new PartialLine()
  readonly #sink: LineSink
  #cutter: DocumentCutter | undefined
  #afterReturn = false
  /** The line that is being read has failed as a document, and must not be tried again. */
  #isReplayed = false

  constructor(sink: LineSink) {
    this.#sink = sink
  }

  write(chunk: string): void {
    if (chunk === '') return
    let text = this.#afterReturn ? chunk.replace(/^\r*\n?/, '') : chunk
    this.#afterReturn = chunk.endsWith('\r')
    if (text.includes('\r')) text = text.replace(/\r+\n?/g, '\n')
    // A file that was truncated under a writer which does not append starts with a hole of zeros.
    if (this.#partial.isEmpty) text = text.replace(/^\0+/, '')
    while (text !== '') text = this.#cutter ? this.#readDocument(this.#cutter, text) : this.#readLines(text)
  }

  /** Called when the input is idle. Passes on a last line that is complete JSON, as its newline may never come. */
  settle(): void {
    if (this.#cutter || !this.#partial.isWholeJson) return
    this.#sink.line(this.#partial.take())
    this.lineNumber++
    this.#afterReturn = true
  }

  end(): void {
    this.#cutter?.end()
    if (this.#cutter) this.#closeDocument(this.#cutter)
    if (!this.#partial.isEmpty) this.#sink.line(this.#partial.take())
  }

  /** Returns the text from where a document begins, or ''. */
  #readLines(text: string): string {
    const partial = this.#partial
    for (let start = 0; ; this.lineNumber++) {
      const end = text.indexOf('\n', start)
      let line: string | undefined = end === -1 ? text.slice(start) : text.slice(start, end)
      if (end === -1 || !partial.isEmpty) {
        if (!this.#isReplayed && partial.overflowsWith(line) && partial.startsLike(MAY_BE_DOCUMENT)) {
          return this.#openDocument(partial.take()?.trimStart() + text.slice(start))
        }
        partial.add(line)
        if (end === -1) return ''
        line = partial.take()
      }
      if (line !== undefined && !line.endsWith('}') && !this.#isReplayed && OPENS_DOCUMENT.test(line)) {
        return this.#openDocument(line.trimStart() + text.slice(end))
      }
      this.#sink.line(line)
      this.#isReplayed = false
      start = end + 1
      if (line !== undefined && line.length < SHORT_LINE) start = this.#skipRepeats(text, start, line)
    }
  }

  /** A small gzip file can hold millions of empty lines. Returns where the first different line starts. */
  #skipRepeats(text: string, start: number, line: string): number {
    const whole = `${line}\n`
    if (!text.startsWith(whole, start) || /[[{]/.test(line)) return start
    let end = start + whole.length
    while (end < text.length && text.charCodeAt(end) === text.charCodeAt(end - whole.length)) end++
    const times = Math.floor((end - start) / whole.length)
    this.#sink.repeated(line, times)
    this.lineNumber += times
    return start + times * whole.length
  }

  #openDocument(text: string): string {
    this.#cutter = new DocumentCutter({
      onPart: json => {
        if (this.#sink.document(json)) return
        this.#replay(json)
        this.#sink.line(this.#partial.take())
      },
      onTooLong: () => this.#sink.line(undefined),
    })
    return text
  }

  /** Returns the text after the document, or ''. */
  #readDocument(cutter: DocumentCutter, text: string): string {
    const taken = cutter.write(text)
    for (let at = text.indexOf('\n'); at !== -1 && at < taken; at = text.indexOf('\n', at + 1)) this.lineNumber++
    if (cutter.leftover === undefined) return ''
    this.#closeDocument(cutter)
    if (!this.#partial.isEmpty || text[taken] !== '\n') return text.slice(taken)
    this.lineNumber++
    return text.slice(taken + 1)
  }

  #closeDocument({ brokeOff, leftover = '' }: DocumentCutter): void {
    this.#cutter = undefined
    if (brokeOff) this.#sink.brokeOff()
    this.#replay(leftover)
    this.#isReplayed = !this.#partial.isEmpty
  }

  /** Passes text on as plain lines, and keeps the last one, which has no newline yet. */
  #replay(text: string): void {
    for (const [index, line] of text.split('\n').entries()) {
      if (index > 0) this.#sink.line(this.#partial.take())
      this.#partial.add(line)
    }
  }
}
