import { performance } from 'node:perf_hooks'
import type { LogOutput } from './output.js'

/** Lines that would take the buffer past this are dropped and counted. */
const LIMIT_BYTES = 16 * 1024 * 1024
/** A write costs far more than a line. So a quiet service writes at once, and a busy one only this often. */
const WRITE_EVERY_MS = 50
const BURST_OF_WRITES = 10
const CHUNK_BYTES = 256 * 1024
/** How long closing the app, and then exiting, waits for a stalled reader. */
const STALL_TIMEOUT_MS = 3000
const NEWLINE = 10

export interface SinkEvents {
  /** Writing works again after lines were lost. */
  recovered(lost: number): void
  /** Called once each time that writing starts to fail. The message must go somewhere other than the log. */
  trouble(message: string): void
}

/** A bounded, batching writer of whole lines. (sonic-boom splits lines across writes, and spins on a full pipe at exit.) */
export class Sink {
  dropped = 0
  readonly #output: () => LogOutput
  readonly #events: SinkEvents
  /** New lines gather between `#from` and `#to`, until they are sealed into a batch. */
  #chunk = Buffer.alloc(0)
  #from = 0
  #to = 0
  readonly #batches: Buffer[] = []
  #batchBytes = 0
  #unreported = 0
  #scheduled = false
  #inFlight = false
  #exiting = false
  #gaveUp = false
  /** The last write ended inside a line. */
  #midLine = false
  /** The rest of that line was lost, so the next must start on a line of its own. */
  #torn = false
  #failing = false
  #dueAt = 0
  #wroteAt = 0

  constructor(output: () => LogOutput, events: SinkEvents) {
    this.#output = output
    this.#events = events
    process.on('exit', () => {
      this.#exiting = true
      this.drainNow()
    })
  }

  write(line: string): void {
    this.compose(Buffer.byteLength(line), (into, at) => at + into.write(line, at))
  }

  /** Adds a line without a temporary string. `fill` writes up to `maxBytes` at the given offset, and returns the end offset. */
  compose(maxBytes: number, fill: (into: Buffer, at: number) => number): void {
    // A full buffer accepts nothing until half of it is free, so that the loss is one gap with one report.
    const limit = this.#unreported > 0 ? LIMIT_BYTES / 2 : LIMIT_BYTES
    if (this.#waitingBytes() + maxBytes > limit) {
      this.#drop(1)
      return
    }
    if (this.#to + maxBytes > this.#chunk.length) {
      this.#seal()
      this.#chunk = Buffer.allocUnsafeSlow(Math.max(CHUNK_BYTES, maxBytes))
      this.#from = 0
      this.#to = 0
    }
    this.#to = fill(this.#chunk, this.#to)
    if (this.#exiting) this.drainNow()
    else if (this.#scheduled) return
    else if (this.#output().allowsDelay) this.#schedule(this.#dueAt - performance.now())
    else {
      this.#scheduled = true
      queueMicrotask(this.#onDue)
    }
  }

  /** Resolves when all is written, or when the reader has taken nothing for a while. */
  async drained(): Promise<void> {
    const since = performance.now()
    this.#flush()
    while (this.#waitingBytes() > 0 && performance.now() - Math.max(since, this.#wroteAt) < STALL_TIMEOUT_MS) {
      await new Promise(resolve => setTimeout(resolve, 1))
      this.#flush()
    }
  }

  /** Synchronously writes as much as the reader accepts now. The rest is written later. */
  flushNow(): void {
    this.#seal()
    this.#output().isNonBlocking()
    if (!this.#writeNow()) this.#schedule(1)
  }

  #waitingBytes(): number {
    return this.#batchBytes + this.#to - this.#from
  }

  #schedule(delay: number): void {
    if (this.#scheduled) return
    this.#scheduled = true
    if (delay <= 0) setImmediate(this.#onDue)
    else setTimeout(this.#onDue, Math.ceil(delay)).unref() // What is left at exit is written then.
  }

  readonly #onDue = (): void => {
    this.#scheduled = false
    // Retries count as writes too, but must not put off the next write by more than one interval.
    const now = performance.now()
    this.#dueAt = Math.min(now, Math.max(this.#dueAt, now - BURST_OF_WRITES * WRITE_EVERY_MS)) + WRITE_EVERY_MS
    this.#flush()
  }

  #flush(): void {
    this.#seal()
    if (this.#inFlight || this.#batches.length === 0) return
    if (!this.#output().isNonBlocking()) this.#writeLater()
    else if ((this.#output().isBusy() && !this.#midLine) || !this.#writeNow()) this.#schedule(1)
  }

  #seal(): void {
    if (this.#to === this.#from) return
    if (this.#torn) this.#batches.push(Buffer.of(NEWLINE))
    this.#batches.push(this.#chunk.subarray(this.#from, this.#to))
    this.#batchBytes += this.#to - this.#from + Number(this.#torn)
    this.#from = this.#to
    this.#torn = false
  }

  /** Takes whole lines off the buffer, as many as go in one write. */
  #take(): Buffer {
    const batch = this.#batches[0] as Buffer
    const max = this.#output().maxWriteBytes
    const end = batch.length <= max ? 0 : batch.lastIndexOf(NEWLINE, max - 1) + 1 || batch.indexOf(NEWLINE) + 1
    if (end === 0 || end === batch.length) return this.#batches.shift() as Buffer
    this.#batches[0] = batch.subarray(end)
    return batch.subarray(0, end)
  }

  /** Writes until the buffer is empty (true) or the reader is full (false). */
  #writeNow(): boolean {
    while (this.#batches.length > 0) {
      const piece = this.#take()
      let written = 0
      let failure: NodeJS.ErrnoException | null = null
      try {
        written = this.#output().writeSync(piece)
      } catch (error) {
        failure = error as NodeJS.ErrnoException
      }
      if (!this.#afterWrite(piece, written, failure)) return false
    }
    return true
  }

  #writeLater(): void {
    const piece = this.#take()
    this.#inFlight = true
    this.#output().writeAsync(piece, (failure, written) => {
      this.#inFlight = false
      if (!this.#afterWrite(piece, failure ? 0 : written, failure)) this.#schedule(1)
      else if (this.#batches.length > 0) this.#writeLater()
    })
  }

  /** Records the result of a write. Returns false if it must be tried again later. */
  #afterWrite(piece: Buffer, written: number, failure: NodeJS.ErrnoException | null): boolean {
    if (failure !== null && failure.code !== 'EAGAIN' && failure.code !== 'EINTR') {
      this.#batches.unshift(piece)
      this.#torn ||= this.#midLine
      const lost = this.#discard()
      if (!this.#failing)
        this.#events.trouble(`log lines are being dropped: ${this.#output().name} failed with ${failure.message}`)
      this.#failing = true
      this.#drop(lost)
      return true
    }
    if (written < piece.length) this.#batches.unshift(piece.subarray(written))
    if (written === 0) return false
    this.#batchBytes -= written
    this.#midLine = piece[written - 1] !== NEWLINE
    this.#wroteAt = performance.now()
    this.#failing = false
    if (this.#unreported > 0 && this.#batchBytes < LIMIT_BYTES / 2) {
      const lost = this.#unreported
      this.#unreported = 0
      this.#events.recovered(lost)
    }
    return true
  }

  /** Empties the buffer, and returns how many lines were in it. */
  #discard(): number {
    let lines = 0
    for (const batch of this.#batches.splice(0)) {
      for (let at = batch.indexOf(NEWLINE, 1); at !== -1; at = batch.indexOf(NEWLINE, at + 1)) lines++
    }
    this.#batchBytes = 0
    return lines
  }

  #drop(lines: number): void {
    this.dropped += lines
    this.#unreported += lines
  }

  /** Blocks until all is written, for when the process is about to end. At exit Node itself waits for `writeAsync`. */
  drainNow(): void {
    if (this.#gaveUp) return
    const since = performance.now()
    const pause = new Int32Array(new SharedArrayBuffer(4))
    this.#seal()
    this.#output().isNonBlocking()
    while (!this.#writeNow()) {
      if (performance.now() - Math.max(since, this.#wroteAt) >= STALL_TIMEOUT_MS) {
        this.#events.trouble(
          `${this.#discard() + this.#unreported} log lines were lost: nothing reads ${this.#output().name}`,
        )
        this.#gaveUp = true
        return
      }
      Atomics.wait(pause, 0, 0, 1)
    }
  }
}
