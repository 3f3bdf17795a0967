import type { Entry } from './entry.js'
import { decode } from './input/decode.js'
import { blockingBytesOf, bytesOf, type Input, STANDARD_INPUT } from './input/files.js'
import { follow } from './input/follow.js'
import { LineSplitter } from './input/lines.js'
import { EntryQueue, mergeByTime } from './input/merge.js'
import { Unwrapper } from './parse/envelopes.js'
import { Failures } from './parse/failures.js'
import { Overlaps } from './parse/overlaps.js'
import { Pairing } from './parse/pairing.js'
import { Tally } from './tally.js'

const TICK_MS = 100
const MAX_LENGTH_WARNINGS = 10
const MAX_OPEN_FILES = 64
/** The other inputs wait this long for a pipe that has gone quiet. */
const QUIET_PIPE_MS = 500

export interface ReaderOptions {
  inputs: Input[]
  follow: boolean
  /** Someone is watching, so a line is not held back for long, and reading does not block the process. */
  live: boolean
  /** Ends the reading as if the input had ended. */
  signal: AbortSignal
  /** Gets the entries of each chunk. Nothing more is read until it resolves. */
  onEntries(entries: Entry[]): void | Promise<void>
  /** The `json` of Fastify's record is then both of its lines. */
  keepsBothLines?: boolean
  /** The app's own fields are not shown or compared, so integers past 2^53 in them need not be kept exact. */
  ignoresAppFields?: boolean
  onBytes?(count: number): void
  warn(message: string): void
}

/** Reads logs a chunk at a time: bytes to lines to entries, merged by time, with one record for each request. */
export class LogReader {
  readonly tally = new Tally()
  readonly #options: ReaderOptions
  readonly #failed = new AbortController()
  readonly #signal: AbortSignal
  #batch: Entry[] = []
  #delivering = 0
  #delivered = Promise.resolve()
  readonly #splitters = new Map<Input, LineSplitter>()
  #queues: EntryQueue[] = []
  readonly #overlaps: Overlaps | undefined
  /** Each input is one stream of lines, and a followed file starts another when it is rotated. */
  #streams = 0
  readonly #pairing: Pairing
  readonly #failures = new Failures()

  constructor(options: ReaderOptions) {
    this.#options = options
    this.#signal = AbortSignal.any([options.signal, this.#failed.signal])
    this.#overlaps = options.follow || options.inputs.length > 1 ? new Overlaps() : undefined
    this.#pairing = new Pairing(entry => {
      if (entry.kind === 'message') this.#failures.addMessage(entry)
      else if (entry.kind === 'record') this.#failures.addRecord(entry)
      this.tally.add(entry)
      this.#batch.push(entry)
    }, options.keepsBothLines === true)
  }

  /** Whether the log is still being written, so that reading may have to wait for more. */
  get mayWait(): boolean {
    return this.#options.follow || this.#options.inputs.some(input => input.size === undefined)
  }

  get onlyPipes(): boolean {
    return this.#options.inputs.every(input => input.size === undefined)
  }

  async run(): Promise<void> {
    const { inputs, live } = this.#options
    const timer = live && this.mayWait ? setInterval(() => this.#tick(), TICK_MS) : undefined
    const atOnce = this.mayWait ? inputs.length : MAX_OPEN_FILES
    for (let first = 0; first < inputs.length && !this.#signal.aborted; first += atOnce) {
      const open = inputs.slice(first, first + atOnce).map(input => ({ input, queue: new EntryQueue() }))
      this.#queues = open.map(({ queue }) => queue)
      await Promise.all(open.map(({ input, queue }) => this.#readInput(input, queue)))
    }
    clearInterval(timer)
    this.#pairing.end()
    await this.#deliver()
    this.#failed.signal.throwIfAborted()
  }

  #tick(): void {
    // While the output is blocked, the line that a held one waits for may simply not have been read yet.
    if (this.#delivering > 0) return
    this.#pairing.tick()
    this.#deliver().catch(error => this.#failed.abort(error))
  }

  async #readInput(input: Input, queue: EntryQueue): Promise<void> {
    const signal = this.#signal
    const { live, warn } = this.#options
    try {
      if (this.#options.follow && input.size !== undefined && input.path !== STANDARD_INPUT) {
        const onCaughtUp = (): void => {
          this.#splitters.get(input)?.settle()
          this.#stopWaitingFor(queue)
        }
        for (const bytes of follow(input.path, { signal, warn, onCaughtUp }))
          await this.#readStream(bytes, input, queue)
      } else {
        await this.#readStream((live || this.mayWait ? bytesOf : blockingBytesOf)(input, signal), input, queue)
      }
    } catch (error) {
      this.#failed.abort(error)
    }
    this.#stopWaitingFor(queue)
    await queue.emptied()
  }

  async #readStream(bytes: AsyncGenerator<Buffer>, input: Input, queue: EntryQueue): Promise<void> {
    const { name } = input
    const stream = this.#streams++
    let isInCopy = false
    const unwrapper = new Unwrapper(entry => {
      if (entry === undefined) return this.#skip(name, splitter.lineNumber)
      // Plain text, such as a stack trace, goes with the line before it.
      if (entry.kind !== 'text') isInCopy = this.#overlaps?.isCopy(entry, stream) ?? false
      if (isInCopy) this.tally.addCopy(entry)
      else queue.push(entry)
    }, this.#options.ignoresAppFields)
    const splitter = new LineSplitter({
      line: line => unwrapper.line(line),
      repeated: (text, repeats) => queue.push({ kind: 'text', time: undefined, text, repeats }),
      document: json => unwrapper.document(json),
      brokeOff: () => this.#options.warn(`the JSON in ${name} breaks off at line ${splitter.lineNumber}`),
    })
    this.#splitters.set(input, splitter)
    const isSharedPipe = input.size === undefined && this.#queues.length > 1
    const quiet = isSharedPipe ? setTimeout(() => this.#stopWaitingFor(queue), QUIET_PIPE_MS) : undefined
    try {
      for await (const text of decode(this.#counted(bytes), name, this.#signal)) {
        queue.isIdle = false
        splitter.write(text)
        this.#merge()
        await queue.emptied()
        await this.#deliver()
        quiet?.refresh()
      }
    } finally {
      clearTimeout(quiet)
      await bytes.return(undefined)
    }
    splitter.end()
    unwrapper.end()
    this.#merge()
    await this.#deliver()
  }

  #stopWaitingFor(queue: EntryQueue): void {
    queue.isIdle = true
    this.#merge()
  }

  #merge(): void {
    mergeByTime(this.#queues, entry => this.#pairing.add(entry))
  }

  async *#counted(bytes: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of bytes) {
      this.#options.onBytes?.(chunk.length)
      yield chunk
    }
  }

  #skip(name: string, lineNumber: number): void {
    this.tally.addTooLong()
    if (this.tally.tooLong > MAX_LENGTH_WARNINGS) return
    const last = this.tally.tooLong === MAX_LENGTH_WARNINGS ? '; further ones are skipped without a warning' : ''
    this.#options.warn(`skipped line ${lineNumber} of ${name}, which is longer than the limit of 1 MiB${last}`)
  }

  /** Resolves once everything so far is delivered, so that no input reads on while the output is blocked. */
  #deliver(): Promise<void> {
    this.#delivering++
    this.#delivered = this.#delivered.then(async () => {
      const entries = this.#batch
      this.#batch = []
      if (entries.length > 0) await this.#options.onEntries(entries)
      this.#delivering--
    })
    return this.#delivered
  }
}
