// The places that splittime's own log can go to, and how to write whole lines to each.
import { fstatSync, openSync, write, writeSync } from 'node:fs'
import { isMainThread } from 'node:worker_threads'

const STDOUT = 1
/** POSIX's PIPE_BUF: a write of up to this size is never mixed with another process's. Linux has 4,096. */
const ATOMIC_PIPE_BYTES = process.platform === 'linux' ? 4096 : 512

export interface LogOutput {
  /** What messages call it. */
  name: string
  /** Undefined if lines must not be written straight to a file descriptor. */
  fd: number | undefined
  /** The most to write at once, unless a single line is longer. */
  maxWriteBytes: number
  /** Whether lines may be held back for some milliseconds. That needs a way to write them when the process exits. */
  allowsDelay: boolean
  /** Whether `writeSync` returns at once even if the reader has stalled. Asked before each batch. */
  isNonBlocking(): boolean
  /** Whether other code in this process is part-way through a write. */
  isBusy(): boolean
  writeSync(bytes: Buffer): number
  writeAsync(bytes: Buffer, done: (error: NodeJS.ErrnoException | null, written: number) => void): void
}

function descriptorOutput(name: string, fd: number): LogOutput {
  const stats = fstatSync(fd)
  return {
    name,
    fd,
    maxWriteBytes: stats.isFIFO() || stats.isSocket() ? ATOMIC_PIPE_BYTES : Infinity,
    // A worker gets no `exit` event when it is terminated, or when the main thread exits.
    allowsDelay: isMainThread,
    isNonBlocking: () => false,
    isBusy: () => false,
    writeSync: bytes => writeSync(fd, bytes),
    writeAsync: (bytes, done) => write(fd, bytes, done),
  }
}

/** A file that other processes and threads may append to as well. Throws if it cannot be opened. */
export function fileOutput(path: string): LogOutput {
  const fd = openSync(path, 'a')
  const isRegular = fstatSync(fd).isFile()
  // Written synchronously, as `console.log` does to a file: a write that waits in the thread pool is lost at a signal.
  return { ...descriptorOutput(path, fd), isNonBlocking: () => isRegular }
}

/** Descriptor 1. A file or a terminal has no non-blocking mode, so writes to those go through the thread pool. */
function rawStandardOutput(): LogOutput {
  const output = descriptorOutput('standard output', STDOUT)
  if (output.maxWriteBytes === Infinity || process.platform === 'win32') return output
  const handle = (process.stdout as { _handle?: { setBlocking?(on: boolean): number } })._handle
  return {
    ...output,
    // Set each time: all who share the pipe share this flag, and Node resets it when a process starts or exits.
    isNonBlocking: () => handle?.setBlocking?.(false) === 0,
    isBusy: () => process.stdout.writableLength > 0,
  }
}

/** As `console.log` does, this keeps a failed write from crashing the app with an unhandled `error` event. */
function ignoreWriteError(error?: Error | null): void {
  if (error && process.stdout.listenerCount('error') === 0) process.stdout.once('error', () => {})
}

function writeToStream(bytes: Buffer): number {
  process.stdout.write(bytes.toString(), 'utf8', ignoreWriteError)
  return bytes.length
}

/** `process.stdout.write`, after PM2 or a similar tool has replaced it. */
const capturedStandardOutput: LogOutput = {
  name: 'standard output',
  fd: undefined,
  // One line for each write, since PM2 puts its timestamp or its JSON around each.
  maxWriteBytes: 1,
  allowsDelay: false,
  isNonBlocking: () => true,
  isBusy: () => process.stdout.writableNeedDrain,
  writeSync: writeToStream,
  writeAsync: (bytes, done) => done(null, writeToStream(bytes)),
}

/** Returns a function that gives the current way to standard output: a tool may start to capture it at any time. */
export function standardOutput(): () => LogOutput {
  const raw = rawStandardOutput()
  const { stdout } = process
  return () => (stdout.write === Object.getPrototypeOf(stdout).write ? raw : capturedStandardOutput)
}
