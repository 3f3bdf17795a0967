// The ways to write to standard output without ever blocking the event loop or tearing a line.
import { fstatSync, write, writeSync } from 'node:fs'

const FD = 1
/** POSIX's PIPE_BUF: a write of up to this size is never mixed with another process's. Linux has 4,096. */
const ATOMIC_PIPE_BYTES = process.platform === 'linux' ? 4096 : 512

export interface Output {
  /** The most to write at once, unless a single line is longer. */
  pieceBytes: number
  /** Whether `writeNow` returns at once even if the reader has stalled. Asked before each batch. */
  isImmediate(): boolean
  /** Whether someone else in this process is part-way through a write. */
  isTaken(): boolean
  writeNow(bytes: Buffer): number
  writeLater(bytes: Buffer, done: (error: NodeJS.ErrnoException | null, written: number) => void): void
}

export function standardOutput(): Output {
  const stats = fstatSync(FD)
  const isPipe = stats.isFIFO() || stats.isSocket()
  const canPoll = isPipe && process.platform !== 'win32'
  const handle = canPoll ? (process.stdout as { _handle?: { setBlocking?(on: boolean): number } })._handle : undefined
  return {
    pieceBytes: isPipe ? ATOMIC_PIPE_BYTES : Infinity,
    // Set each time: all who share the pipe share this flag, and Node resets it when a process starts or exits.
    isImmediate: () => handle?.setBlocking?.(false) === 0,
    isTaken: () => canPoll && process.stdout.writableLength > 0,
    writeNow: bytes => writeSync(FD, bytes),
    // A file or a terminal cannot say "not now", so those writes go to the thread pool.
    writeLater: (bytes, done) => write(FD, bytes, done),
  }
}
