const LINE_LIMIT_BYTES = 1024 * 1024

/** A line that arrives in pieces. Past the limit, the pieces are let go. */
export class PartialLine {
  #text = ''
  #bytes = 0

  get isEmpty(): boolean {
    return this.#bytes === 0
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
    return fits ? text : undefined
  }
}

/** Cuts chunks of text, each well under the limit, into lines. A line that was too long is reported as `undefined`. */
export class LineSplitter {
  readonly #partial = new PartialLine()
  readonly #onLine: (line: string | undefined) => void
  #afterReturn = false

  constructor(onLine: (line: string | undefined) => void) {
    this.#onLine = onLine
  }

  write(chunk: string): void {
    if (chunk === '') return
    let text = this.#afterReturn ? chunk.replace(/^\r*\n?/, '') : chunk
    this.#afterReturn = chunk.endsWith('\r')
    if (text.includes('\r')) text = text.replace(/\r+\n?/g, '\n')
    // A file that was truncated under a writer which does not append starts with a hole of zeros.
    if (this.#partial.isEmpty) text = text.replace(/^\0+/, '')
    let start = 0
    for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', start)) {
      const piece = text.slice(start, end)
      start = end + 1
      if (this.#partial.isEmpty) {
        this.#onLine(piece)
      } else {
        this.#partial.add(piece)
        this.#onLine(this.#partial.take())
      }
    }
    this.#partial.add(text.slice(start))
  }

  end(): void {
    if (!this.#partial.isEmpty) this.#onLine(this.#partial.take())
  }
}
