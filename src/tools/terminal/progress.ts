const LARGE_BYTES = 32e6
const SLOW_MS = 1000
const REDRAW_MS = 100
const CLEAR_LINE = '\r\x1b[K'

/** Progress through large files, on standard error: one changing line on a terminal, else a line for each quarter. */
export class Progress {
  readonly #total: number
  readonly #started = performance.now()
  readonly #inPlace = process.stderr.isTTY && process.env.TERM !== 'dumb'
  #done = 0
  #quarter = 0
  #drawnAt: number | undefined

  constructor(totalBytes: number) {
    this.#total = totalBytes
  }

  advance(bytes: number): void {
    this.#done += bytes
    const now = performance.now()
    // A small gzip file can hold a large log, so time counts as well as size.
    if (this.#total < LARGE_BYTES && now - this.#started < SLOW_MS) return
    const share = Math.min(1, this.#done / this.#total)
    const text = `reading ${(this.#total / 1e6).toFixed(1)} MB: ${Math.floor(share * 100)}%`
    if (this.#inPlace) {
      if (this.#drawnAt !== undefined && now - this.#drawnAt < REDRAW_MS) return
      this.#drawnAt = now
      process.stderr.write(CLEAR_LINE + text)
    } else if (Math.floor(share * 4) > this.#quarter) {
      this.#quarter = Math.floor(share * 4)
      process.stderr.write(`${text}\n`)
    }
  }

  /** Frees the line for something else. */
  clear(): void {
    if (this.#drawnAt !== undefined) process.stderr.write(CLEAR_LINE)
    this.#drawnAt = undefined
  }
}
