import { closeSync, createReadStream, fstatSync, open, openSync, readSync } from 'node:fs'
import { access, constants, stat } from 'node:fs/promises'
import { Socket } from 'node:net'
import { addAbortSignal, type Readable } from 'node:stream'
import { getSystemErrorMap, promisify } from 'node:util'

export const STANDARD_INPUT = '-'
const CHUNK_BYTES = 64 * 1024

export interface Input {
  path: string
  /** What messages call it. */
  name: string
  /** In bytes. A pipe has none. */
  size: number | undefined
}

/** "permission denied" for `EACCES`, and so on. */
export function reasonOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message
}

async function inspect(path: string): Promise<Input> {
  if (path === STANDARD_INPUT) {
    const stats = fstatSync(0)
    return { path, name: 'standard input', size: stats.isFile() ? stats.size : undefined }
  }
  const stats = await access(path, constants.R_OK)
    .then(() => stat(path))
    .catch((error: NodeJS.ErrnoException) => {
      const fix = error.code === 'ENOENT' ? 'Check the path' : 'Check its permissions'
      throw new Error(`cannot read ${path}: ${reasonOf(error)}. ${fix}, or pipe the log in.`)
    })
  if (stats.isDirectory()) throw new Error(`${path} is a folder. Name the files in it, such as ${path}/*.log`)
  return { path, name: path, size: stats.isFile() ? stats.size : undefined }
}

/** Checks every file before any is read, so that a typing error does not cost a long wait. None means standard input. */
export function findInputs(paths: string[]): Promise<Input[]> {
  return Promise.all((paths.length === 0 ? [STANDARD_INPUT] : paths).map(inspect))
}

async function streamOf(path: string): Promise<Readable> {
  if (path === STANDARD_INPUT) return process.stdin
  const fd = await promisify(open)(path, 'r')
  // As a file, a quiet pipe such as `<(kubectl logs -f)` would block in a read that nothing can cancel.
  return fstatSync(fd).isFIFO() ? new Socket({ fd, writable: false }) : createReadStream(path, { fd })
}

/** The input's bytes, to its end or until `signal`. */
export async function* bytesOf(input: Input, signal: AbortSignal): AsyncGenerator<Buffer> {
  try {
    yield* addAbortSignal(signal, await streamOf(input.path))
  } catch (error) {
    if (!signal.aborted) throw new Error(`cannot read ${input.name}: ${reasonOf(error)}`)
  }
}

/**
 * As `bytesOf`, for a plain file when the process has nothing else to do. Blocking reads spare each chunk a trip to
 * the thread pool, which was nearly a tenth of a report's time. Each chunk is overwritten by the next.
 */
export async function* blockingBytesOf(input: Input, signal: AbortSignal): AsyncGenerator<Buffer> {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES)
  let fd = 0
  try {
    if (input.path !== STANDARD_INPUT) fd = openSync(input.path, 'r')
    while (!signal.aborted) {
      const length = readSync(fd, chunk)
      if (length === 0) return
      yield chunk.subarray(0, length)
    }
  } catch (error) {
    throw new Error(`cannot read ${input.name}: ${reasonOf(error)}`)
  } finally {
    if (fd !== 0) closeSync(fd)
  }
}
