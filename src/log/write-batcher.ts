// pino's default destination is asynchronous: while one write is under way, later lines wait for the next turn of the
// event loop anyway. But it measures and copies its whole buffer for each of them. So it is handed the records of one
// turn as one text. docs/performance.md has what that saves.

/** sonic-boom, as far as it is used here. */
interface Boom {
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
  /** While this is set, what the logger writes is a record that may wait. */
  open = false
  readonly #boom: Boom
  readonly #write: Boom['write']
  readonly #onLost: (lines: number) => void
  #text = ''
  #due = false

  /** Undefined for any other destination, whose timing must stay as it is. */
  static for(stream: unknown, onLost: (lines: number) => void): WriteBatcher | undefined {
    const boom = stream as Boom | undefined
    if (boom?.constructor?.name !== 'SonicBoom' || boom.sync || boom.minLength > 0 || boom.maxLength > 0)
      return undefined
    const batcher = batchers.get(boom) ?? new WriteBatcher(boom, onLost)
    batchers.set(boom, batcher)
    return batcher
  }

  private constructor(boom: Boom, onLost: (lines: number) => void) {
    const { write, flushSync } = boom
    this.#boom = boom
    this.#write = write
    this.#onLost = onLost
    boom.write = text => {
      if (this.open) return this.#hold(text)
      // Whatever else is done with the destination comes after the records, as it would have.
      this.#release()
      return write.call(boom, text)
    }
    boom.flushSync = () => {
      // Only into its buffer: a write in the thread pool would not be waited for.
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
