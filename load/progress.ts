import { clip } from '../src/tools/terminal/table.js'
import { printable } from '../src/tools/terminal/text.js'

const BAR = 20

/** Progress on standard error: one line redrawn on a terminal, and a line for each tenth of the work elsewhere. */
export class Progress {
  readonly #live = process.stderr.isTTY && process.env.TERM !== 'dumb'
  #tenth = -1
  #done = 0

  /** `share` is from 0 to 1. */
  show(share: number, text: string): void {
    const done = Math.max(this.#done, Math.min(share, 1))
    this.#done = done
    const line = `${String(Math.floor(done * 100)).padStart(3)}%  ${printable(text)}`
    if (this.#live) {
      const bar = '█'.repeat(Math.round(done * BAR)).padEnd(BAR, '░')
      process.stderr.write(`\r${clip(`${bar} ${line}`, (process.stderr.columns || 80) - 1)}\x1b[K`)
    } else if (Math.floor(done * 10) > this.#tenth) {
      this.#tenth = Math.floor(done * 10)
      process.stderr.write(`${line}\n`)
    }
  }

  clear(): void {
    if (this.#live) process.stderr.write('\r\x1b[K')
  }
}
