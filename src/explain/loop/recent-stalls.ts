// A request that comes during a stall waits in the operating system, where no clock of ours runs. It is read as soon
// as the loop has polled again, so it is turns of the loop that tell such requests from later ones.
import type { IncomingMessage } from 'node:http'

/** The rest of the stall's own turn, and one whole one. */
const TURNS = 2
/** A new connection is accepted in one turn and read in the next, and libuv may accept only one in each. */
const TURNS_TO_CONNECT = 3
/** A steady stream of new connections does not keep a stall recent for longer than this. */
const MAX_MS = 1000

interface Recent {
  ms: number
  endedAt: number
  turns: number
  turnsToConnect: number
}

export class RecentStalls {
  #recent: Recent[] = []

  stalled(ms: number, endedAt: number): void {
    if (this.#recent.push({ ms, endedAt, turns: TURNS, turnsToConnect: TURNS_TO_CONNECT }) === 1)
      setImmediate(this.#turn)
  }

  /** The longest that a request which is read now can have waited in the operating system because of stalls. */
  waitedAtMost(request: IncomingMessage, now: number): number | undefined {
    if (this.#recent.length === 0) return undefined
    const isNew = request.httpVersionMajor === 1 && request.socket?.bytesWritten === 0
    let ms: number | undefined
    for (const stall of this.#recent) {
      if (!isNew && stall.turns <= 0) continue
      if (isNew && now - stall.endedAt < MAX_MS) stall.turnsToConnect = Math.max(stall.turnsToConnect, TURNS)
      ms = (ms ?? 0) + stall.ms
    }
    return ms
  }

  readonly #turn = (): void => {
    for (const stall of this.#recent) {
      stall.turns--
      stall.turnsToConnect--
    }
    this.#recent = this.#recent.filter(stall => stall.turnsToConnect > 0)
    if (this.#recent.length > 0) setImmediate(this.#turn)
  }
}
