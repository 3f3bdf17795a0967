import { printable } from './text.js'
import { clip } from './width.js'

const REDRAW_MS = 100
const BAR_WIDTH = 20
const CLEAR_LINE = '\r\x1b[K'

/** Progress on standard error. A terminal gets one line that is redrawn; a file or a pipe gets a line for each step. */
export class Progress {
  readonly #steps: number
  readonly #inPlace = process.stderr.isTTY && process.env.TERM !== 'dumb'
  #share = 0
  #step: number | undefined
  #drawnAt: number | undefined

  constructor(steps = 10) {
    this.#steps = steps
  }

  /** `share` is from 0 to 1. It is shown as never going back, even when the caller's estimate does. */
  show(share: number, text: string): void {
    this.#share = Math.max(this.#share, Math.min(share, 1))
    const line = `${printable(text)}: ${Math.floor(this.#share * 100)}%`
    const step = Math.floor(this.#share * this.#steps)
    if (this.#inPlace) this.#redraw(line)
    else if (step !== this.#step && (step > 0 || share === 0)) process.stderr.write(`${line}\n`)
    this.#step = step
  }

  /** Frees the line for other output. */
  clear(): void {
    if (this.#drawnAt !== undefined) process.stderr.write(CLEAR_LINE)
    this.#drawnAt = undefined
  }

  #redraw(line: string): void {
    const now = performance.now()
    if (this.#drawnAt !== undefined && now - this.#drawnAt < REDRAW_MS) return
    this.#drawnAt = now
    const bar = '█'.repeat(Math.round(this.#share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')
    process.stderr.write(CLEAR_LINE + clip(`${bar} ${line}`, (process.stderr.columns || 80) - 1))
  }
}

const LARGE_BYTES = 32e6
const SLOW_MS = 1000

/** Progress through files, shown only when they are large or slow to read. */
export function readingProgress(totalBytes: number): { advance(bytes: number): void; clear(): void } {
  const progress = new Progress(4)
  const started = performance.now()
  let done = 0
  return {
    advance(bytes) {
      done += bytes
      // A small gzip file can hold a large log, so time counts as well as size.
      if (totalBytes < LARGE_BYTES && performance.now() - started < SLOW_MS) return
      progress.show(done / totalBytes, `reading ${(totalBytes / 1e6).toFixed(1)} MB`)
    },
    clear: () => progress.clear(),
  }
}
