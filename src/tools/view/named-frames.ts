import type { Entry } from '../logs/entry.js'
import { RecentMap } from '../logs/recent-map.js'

const MAX_FRAMES = 20_000
const MAX_FRAME_LENGTH = 500

/** The frames that the log's records and stalls have named. The page is given the source of these and of no other. */
export class NamedFrames {
  readonly #frames = new RecentMap<true>(MAX_FRAMES)

  add(entry: Entry): void {
    if (entry.kind !== 'record' && entry.kind !== 'stall') return
    this.#addFrame(entry.where)
    if (entry.kind === 'stall') return
    this.#addFrame(entry.failure?.where)
    for (const call of entry.calls) this.#addFrame(call.where)
    if (entry.profile) for (const part of entry.profile) for (const frame of part.stack) this.#addFrame(frame)
  }

  has(frame: string): boolean {
    return this.#frames.has(frame)
  }

  #addFrame(frame: string | null | undefined): void {
    if (frame && frame.length <= MAX_FRAME_LENGTH && !this.#frames.has(frame)) this.#frames.set(frame, true)
  }
}
