import type { Log } from '../log/log.js'
import { STALL } from '../record/causes.js'
import { toMicrosecond } from '../record/record.js'
import type { Stall } from './loop/loop.js'

/** This many lines can be written at once, and then one a second. */
const BURST = 20

/** Writes a line for each stall, at a bounded rate. */
export class StallLines {
  #allowance = BURST
  #at = 0
  #unlogged = 0

  write(logs: Log[], { from, to, where, by }: Stall, stack: string | undefined): void {
    this.#allowance = Math.min(BURST, this.#allowance + (to - this.#at) / 1000)
    this.#at = to
    if (this.#allowance < 1) {
      this.#unlogged++
      return
    }
    const fields = {
      reqId: by?.subject.id,
      method: by?.subject.method,
      route: by?.subject.route,
      stallMs: toMicrosecond(to - from),
      unlogged: this.#unlogged || undefined,
      where,
      stack,
    }
    this.#allowance--
    this.#unlogged = 0
    for (const log of logs) log.line('warn', fields, STALL)
  }
}
