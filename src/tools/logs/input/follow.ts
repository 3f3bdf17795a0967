import { type FileHandle, open, stat } from 'node:fs/promises'
import { setTimeout as delay } from 'node:timers/promises'
import { reasonOf } from './files.js'

// Polled, since change events do not cross network file systems or many container mounts.
const POLL_MS = 100
const CHUNK_BYTES = 64 * 1024
const OVERLAP_BYTES = 1024
const TRUNCATED = 'truncated; reading it anew'
const ROTATED = 'rotated; following the new file'

interface Following {
  signal: AbortSignal
  warn(message: string): void
  /** Called whenever there is nothing more to read for now. */
  onCaughtUp(): void
}

/** Whether the path names another file by now, and the writer has moved to it. */
async function isReplaced(path: string, file: FileHandle): Promise<boolean> {
  // Between a rotation's rename and its create there is no file, and until it reopens the writer uses the old one.
  const [named, held] = await Promise.all([stat(path, { bigint: true }).catch(() => {}), file.stat({ bigint: true })])
  return named !== undefined && named.size > 0n && (named.ino !== held.ino || named.dev !== held.dev)
}

async function openFile(path: string): Promise<FileHandle> {
  return open(path).catch(error => {
    throw new Error(`cannot read ${path}: ${reasonOf(error)}`)
  })
}

/**
 * A file's bytes from its start, as they come, until it is truncated or another takes its name. A longer copy of the
 * same log, as rsync puts in its place, is read on from the same position.
 */
async function* untilRotated(path: string, { signal, warn, onCaughtUp }: Following): AsyncGenerator<Buffer> {
  let file = await openFile(path)
  let position = 0
  let overlap: Buffer = Buffer.alloc(0)
  let isLastPass = false
  let event = TRUNCATED
  try {
    for (;;) {
      // Each read starts a little early. The size alone would miss a file that was emptied and has grown again.
      const buffer = Buffer.allocUnsafe(overlap.length + CHUNK_BYTES)
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position - overlap.length)
      const read = buffer.subarray(0, bytesRead)
      if (!read.subarray(0, overlap.length).equals(overlap)) return warn(`${path} was ${event}`)
      event = TRUNCATED
      const fresh = read.subarray(overlap.length)
      position += fresh.length
      overlap = read.subarray(-OVERLAP_BYTES)
      if (fresh.length > 0) yield fresh
      if (signal.aborted) return
      if (fresh.length > 0) continue
      if (isLastPass) {
        const old = file
        file = await openFile(path)
        await old.close()
        event = ROTATED
        isLastPass = false
        continue
      }
      onCaughtUp()
      // One more pass picks up what was written to the old file in the meantime.
      isLastPass = await isReplaced(path, file)
      if (!isLastPass) await delay(POLL_MS, undefined, { signal }).catch(() => {})
    }
  } finally {
    await file.close()
  }
}

/** The successive contents of a path, one stream for each. Read each to its end before taking the next. */
export function* follow(path: string, following: Following): Generator<AsyncGenerator<Buffer>> {
  while (!following.signal.aborted) yield untilRotated(path, following)
}
