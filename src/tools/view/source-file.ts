// Reads the lines around a frame. The frame comes from a log, which anyone may have written, so it is not trusted.
import { constants, open, realpath } from 'node:fs/promises'
import { isAbsolute, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { SourceExcerpt } from './api.js'
import { parseFrame } from './frame.js'

const CONTEXT_LINES = 6
const MAX_FILE_BYTES = 5e6
const MAX_LINE_LENGTH = 300
const SOURCE_EXTENSION = /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte|astro)$/

/** Whether a path is below `root`, has a source file's extension, and is not hidden or in a hidden folder. */
function isSourcePath(root: string, path: string): boolean {
  const local = relative(root, path)
  // `..` starts with a dot too. pnpm keeps the real files of every package in `node_modules/.pnpm`.
  const isHidden = (part: string, index: number, parts: string[]): boolean =>
    part.startsWith('.') && !(part === '.pnpm' && parts[index - 1] === 'node_modules')
  return !isAbsolute(local) && SOURCE_EXTENSION.test(local) && !local.split(sep).some(isHidden)
}

async function readText(path: string): Promise<{ text: string; modified: number } | undefined> {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW)
  try {
    const stats = await file.stat()
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES) return undefined
    const text = await file.readFile('utf8')
    return text.includes('\0') ? undefined : { text, modified: stats.mtimeMs }
  } finally {
    await file.close()
  }
}

/** The lines around a frame, if it names a line of a source file below `directory`. Every refusal looks the same. */
export async function readSource(directory: string, where: string): Promise<SourceExcerpt | undefined> {
  const frame = parseFrame(where)
  if (frame === undefined) return undefined
  try {
    const root = await realpath(directory)
    const named = resolve(root, frame.file.startsWith('file:') ? fileURLToPath(frame.file) : frame.file)
    // Checked before the file system is touched, and again for the target of any symbolic link.
    if (!isSourcePath(root, named)) return undefined
    const path = await realpath(named)
    const content = isSourcePath(root, path) ? await readText(path) : undefined
    const lines = content?.text.replace(/\r?\n$/, '').split(/\r?\n/) ?? []
    if (content === undefined || frame.line < 1 || frame.line > lines.length) return undefined
    const firstLine = Math.max(1, frame.line - CONTEXT_LINES)
    const excerpt = lines
      .slice(firstLine - 1, frame.line + CONTEXT_LINES)
      .map(line => (line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line))
    return { path, line: frame.line, firstLine, lines: excerpt, modified: content.modified }
  } catch {
    // The file is missing or unreadable, as it is whenever the log comes from another machine.
    return undefined
  }
}
