import { createReadStream, fstatSync } from 'node:fs'
import { access, constants, stat } from 'node:fs/promises'
import { addAbortSignal } from 'node:stream'
import { getSystemErrorMap } from 'node:util'

export const STANDARD_INPUT = '-'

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
      const mend = error.code === 'ENOENT' ? 'Check the path' : 'Check its permissions'
      throw new Error(`cannot read ${path}: ${reasonOf(error)}. ${mend}, or pipe the log in.`)
    })
  if (stats.isDirectory()) throw new Error(`${path} is a folder. Name the files in it, such as ${path}/*.log`)
  return { path, name: path, size: stats.isFile() ? stats.size : undefined }
}

/** Checks every file before any is read, so that a typing error does not cost a long wait. None means standard input. */
export function findInputs(paths: string[]): Promise<Input[]> {
  return Promise.all((paths.length === 0 ? [STANDARD_INPUT] : paths).map(inspect))
}

/** The input's bytes, to its end or until `signal`. */
export async function* bytesOf(input: Input, signal: AbortSignal): AsyncGenerator<Buffer> {
  const stream = input.path === STANDARD_INPUT ? process.stdin : createReadStream(input.path)
  try {
    yield* addAbortSignal(signal, stream)
  } catch (error) {
    if (!signal.aborted) throw new Error(`cannot read ${input.name}: ${reasonOf(error)}`)
  }
}
