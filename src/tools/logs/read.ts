import type { Entry } from './entry.js'
import { decode } from './input/decode.js'
import { blockingBytesOf, bytesOf, type Input, STANDARD_INPUT } from './input/files.js'
import { follow } from './input/follow.js'
import { LineSplitter } from './input/lines.js'
import { Unwrapper } from './parse/envelopes.js'
import { Failures } from './parse/failures.js'
import { Pairing } from './parse/pairing.js'
import { Tally } from './tally.js'

const TICK_MS = 100
const MAX_LENGTH_WARNINGS = 10
const MAX_OPEN_FILES = 64

export interface ReaderOptions {
  inputs: Input[]
  follow: boolean
  /** Someone is watching: inputs are read in the order given, and a line is not held back for long. */
  live: boolean
  /** Ends the reading as if the input had ended. */
  signal: AbortSignal
  /** Gets the entries of each chunk. Nothing more is read until it resolves. */
  onEntries(entries: Entry[]): void | Promise<void>
  /** The `json` of Fastify's record is then both of its lines. */
  keepsBothLines?: boolean
  onBytes?(count: number): void
  warn(message: string): void
}

/** Bytes to text, to lines, to entries, to one record for each request; a chunk at a time. */
export class LogReader {
  readonly tally = new Tally()
  readonly #reading: ReaderOptions
  readonly #failed = new AbortController()
  readonly #signal: AbortSignal
  #batch: Entry[] = []
  #delivering = 0
  readonly #splitters = new Map<Input, LineSplitter>()
  readonly #pairing: Pairing
  readonly #failures = new Failures()

  constructor(reading: ReaderOptions) {
    this.#reading = reading
    this.#signal = AbortSignal.any([reading.signal, this.#failed.signal])
    this.#pairing = new Pairing(entry => {
      if (entry.kind === 'message') this.#failures.addMessage(entry)
      else if (entry.kind === 'record') this.#failures.addRecord(entry)
      this.tally.add(entry)
      this.#batch.push(entry)
    }, reading.keepsBothLines === true)
  }

  /** Whether the log is still being written, so that reading may have to wait for more. */
  get mayWait(): boolean {
    return this.#reading.follow || this.#reading.inputs.some(input => input.size === undefined)
  }

  get onlyPipes(): boolean {
    return this.#reading.inputs.every(input => input.size === undefined)
  }

  async run(): Promise<void> {
    const { inputs, live } = this.#reading
    const timer = live && this.mayWait ? setInterval(() => this.#tick(), TICK_MS) : undefined
    if (live || this.mayWait || inputs.length > MAX_OPEN_FILES) await this.#readInOrder()
    else await this.#readByTime()
    clearInterval(timer)
    this.#pairing.end()
    await this.#deliver()
    this.#failed.signal.throwIfAborted()
  }

  /** An input starts when the one before it has ended or, if followed, has nothing more for now. */
  async #readInOrder(): Promise<void> {
    const running: Promise<void>[] = []
    for (const input of this.#reading.inputs) {
      if (this.#signal.aborted) break
      await new Promise<void>(next => {
        const reading = this.#readInput(input, next).catch(error => this.#failed.abort(error))
        running.push(reading.then(next))
      })
    }
    await Promise.all(running)
  }

  /** Always on in the file that is furthest behind, so that the lines of one request meet, whichever files hold them. */
  async #readByTime(): Promise<void> {
    const files = this.#reading.inputs.map(input => ({
      chunks: this.#readChunks(blockingBytesOf(input, this.#signal), input),
      time: 0,
    }))
    for (let file = files[0]; file; file = files.sort((a, b) => a.time - b.time)[0]) {
      const next = await file.chunks.next()
      if (next.done) files.shift()
      else file.time = next.value
    }
  }

  #tick(): void {
    // While the output is blocked, the line that a held one waits for may simply not have been read yet.
    if (this.#delivering > 0) return
    this.#pairing.tick()
    this.#deliver().catch(error => this.#failed.abort(error))
  }

  async #readInput(input: Input, onCaughtUp: () => void): Promise<void> {
    const signal = this.#signal
    if (this.#reading.follow && input.size !== undefined && input.path !== STANDARD_INPUT) {
      const settle = (): void => {
        this.#splitters.get(input)?.settle()
        onCaughtUp()
      }
      for (const bytes of follow(input.path, { signal, warn: this.#reading.warn, onCaughtUp: settle })) {
        await this.#readStream(bytes, input)
      }
    } else {
      if (this.#reading.follow) onCaughtUp()
      await this.#readStream(bytesOf(input, signal), input)
    }
  }

  async #readStream(bytes: AsyncGenerator<Buffer>, input: Input): Promise<void> {
    for await (const _ of this.#readChunks(bytes, input));
  }

  /** After each chunk, yields the time that the stream has reached. */
  async *#readChunks(bytes: AsyncGenerator<Buffer>, input: Input): AsyncGenerator<number> {
    const { name } = input
    let time = 0
    const unwrapper = new Unwrapper(entry => {
      time = entry?.time ?? time
      if (entry) this.#pairing.add(entry)
      else this.#skip(name, splitter.lineNumber)
    })
    const splitter = new LineSplitter({
      line: line => unwrapper.line(line),
      document: json => unwrapper.document(json),
      brokeOff: () => this.#reading.warn(`the JSON in ${name} breaks off at line ${splitter.lineNumber}`),
    })
    this.#splitters.set(input, splitter)
    try {
      for await (const text of decode(this.#counted(bytes), name, this.#signal)) {
        splitter.write(text)
        await this.#deliver()
        yield time
      }
    } catch (error) {
      this.#failed.abort(error)
      await bytes.return(undefined)
      return
    }
    splitter.end()
    unwrapper.end()
    await this.#deliver()
  }

  async *#counted(bytes: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of bytes) {
      this.#reading.onBytes?.(chunk.length)
      yield chunk
    }
  }

  #skip(name: string, lineNumber: number): void {
    this.tally.addTooLong()
    if (this.tally.tooLong > MAX_LENGTH_WARNINGS) return
    const last = this.tally.tooLong === MAX_LENGTH_WARNINGS ? '; further ones are skipped without a warning' : ''
    this.#reading.warn(`skipped line ${lineNumber} of ${name}, which is longer than the limit of 1 MiB${last}`)
  }

  async #deliver(): Promise<void> {
    const entries = this.#batch
    if (entries.length === 0) return
    this.#batch = []
    this.#delivering++
    await this.#reading.onEntries(entries)
    this.#delivering--
  }
}
