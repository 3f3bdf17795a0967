// pino's default destination is asynchronous: while one write is under way, later lines wait for the next turn of the
// event loop anyway. But it measures and copies its whole buffer for each of them. So it is handed the records of one
// turn as one text. docs/performance.md has what that saves.

/** sonic-boom, as far as it is used here. */
interface SonicBoom {
  sync: boolean
  minLength: number
  maxLength: number
  write(text: string): boolean
  flushSync(): void
}

/** Under the 16 kB that it writes at once. */
const MAX_CHARACTERS = 12_000

const batchers = new WeakMap<object, WriteBatcher>()

export class WriteBatcher {
  /** True while a request's record is being logged. Only those lines are batched. */
  isRecording = false
  readonly #boom: SonicBoom
  readonly #write: SonicBoom['write']
  readonly #onLost: (lines: number) => void
  #text = ''
  #due = false

  /** Returns undefined for any other kind of destination, where batching would delay lines. */
  static for(stream: unknown, onLost: (lines: number) => void): WriteBatcher | undefined {
    const boom = stream as SonicBoom | undefined
    if (boom?.constructor?.name !== 'SonicBoom' || boom.sync || boom.minLength > 0 || boom.maxLength > 0)
      return undefined
    const batcher = batchers.get(boom) ?? new WriteBatcher(boom, onLost)
    batchers.set(boom, batcher)
    return batcher
  }

  private constructor(boom: SonicBoom, onLost: (lines: number) => void) {
    const { write, flushSync } = boom
    this.#boom = boom
    this.#write = write
    this.#onLost = onLost
    boom.write = text => {
      if (this.isRecording) return this.#hold(text)
      // Write the held records first, to keep the order of lines.
      this.#release()
      return write.call(boom, text)
    }
    boom.flushSync = () => {
      // A huge `minLength` keeps the text in sonic-boom's buffer: `flushSync` does not wait for asynchronous writes.
      boom.minLength = Infinity
      this.#release()
      boom.minLength = 0
      flushSync.call(boom)
    }
    for (const name of ['flush', 'end', 'reopen', 'destroy']) {
      const method = Reflect.get(boom, name)
      Reflect.set(boom, name, (...args: unknown[]) => {
        this.#release()
        return Reflect.apply(method, boom, args)
      })
    }
  }

  #hold(text: string): boolean {
    this.#text += text
    if (this.#text.length > MAX_CHARACTERS) this.#release()
    else if (!this.#due) {
      this.#due = true
      setImmediate(this.#onDue)
    }
    return true
  }

  readonly #onDue = (): void => {
    this.#due = false
    this.#release()
  }

  #release(): void {
    const text = this.#text
    if (text === '') return
    this.#text = ''
    try {
      this.#write.call(this.#boom, text)
    } catch {
      this.#onLost(text.split('\n').length - 1)
    }
  }
}
