// From a position in the code that runs to the position in its source.
import { readFileSync, statSync } from 'node:fs'
import { findSourceMap } from 'node:module'
import { dirname, isAbsolute, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Mappings, type SourceMapPayload } from './mappings.js'

/** Lines and columns count from 1. */
export interface Position {
  file: string
  line: number
  column: number
}

/** A file is read on the event loop, once, when a slow request first needs it. Larger ones are not read. */
const MAX_FILE_BYTES = 32_000_000
const MAX_CACHED_FILES = 16

function cached<T>(load: (file: string) => T): (file: string) => T {
  const cache = new Map<string, T>()
  return file => {
    const value = cache.has(file) ? (cache.get(file) as T) : load(file)
    cache.delete(file)
    cache.set(file, value)
    if (cache.size > MAX_CACHED_FILES) cache.delete(cache.keys().next().value as string)
    return value
  }
}

function read(file: string): string | undefined {
  try {
    const stats = statSync(file)
    return stats.isFile() && stats.size <= MAX_FILE_BYTES ? readFileSync(file, 'utf8') : undefined
  } catch {
    return undefined
  }
}

export const linesOf: (file: string) => string[] | undefined = cached(file => read(file)?.split('\n'))

/** A script's or source's name as a path. Bundlers give their sources schemes of their own, relative to the project. */
export function toPath(name: string, folder: string = process.cwd()): string {
  if (name.startsWith('file:///')) return fileURLToPath(name)
  const bundled = /^(?:webpack|turbopack)[\w-]*:\/\/[^/]*\/(?:\[project\]\/|\([\w-]+\)\/)?([^?]*)/.exec(name)?.[1]
  if (bundled !== undefined) return resolve(bundled)
  return isAbsolute(name) || /^[a-z][\w-]+:/.test(name) ? name : resolve(folder, name)
}

function readMap(file: string): { payload: SourceMapPayload; folder: string } | undefined {
  const comment = linesOf(file)?.findLast(line => line.startsWith('//# sourceMappingURL='))
  const url = comment?.slice(comment.indexOf('=') + 1).trim()
  const inline = url?.startsWith('data:') ? Buffer.from(url.slice(url.indexOf(',') + 1), 'base64') : undefined
  const path = inline || url === undefined ? `${file}.map` : toPath(decodeURIComponent(url), dirname(file))
  const text = inline?.toString() ?? read(path)
  // A loader such as tsx compiles in memory, and gives its maps to Node.
  const payload = text === undefined ? findSourceMap(file)?.payload : JSON.parse(text)
  return payload && { payload, folder: dirname(path) }
}

const mapOf = cached((file): { mappings: Mappings; folder: string } | undefined => {
  try {
    const found = readMap(file)
    return found && { mappings: new Mappings(found.payload), folder: found.folder }
  } catch {
    return undefined
  }
})

/** The position in the source: the same one if the file has no map, and none for code that the compiler added. */
export function originalPosition(position: Position, orLater = false): Position | undefined {
  const map = mapOf(position.file)
  if (map === undefined) return askStackFormatter(position) ?? position
  const found = map.mappings.find(position.line - 1, position.column - 1, orLater)
  return (
    found && { file: toPath(decodeSafely(found.source), map.folder), line: found.line + 1, column: found.column + 1 }
  )
}

/** Some bundlers write a source's path as a URL, so that `[id]` becomes `%5Bid%5D`. */
function decodeSafely(source: string): string {
  try {
    return source.startsWith('file:') ? source : decodeURIComponent(source)
  } catch {
    return source
  }
}

/** In a bundle with no map, the file that a line came from. esbuild names it in a comment above each module. */
export function bundledFrom({ file, line }: Position): string | undefined {
  const lines = linesOf(file) ?? []
  for (let at = Math.min(line, lines.length) - 1; at >= 0; at--) {
    const origin = /^\/\/ (\S+\.[cm]?[jt]sx?)$/.exec(lines[at] as string)?.[1]
    if (origin !== undefined) return resolve(origin)
  }
  return undefined
}

/** ts-node, Babel and test runners keep their maps in memory, and apply them only in `Error.prepareStackTrace`. */
function askStackFormatter({ file, line, column }: Position): Position | undefined {
  const unknown = ['getFunctionName', 'getMethodName', 'getTypeName', 'isNative', 'isEval', 'isConstructor']
  const callSite = Object.create({
    ...Object.fromEntries(unknown.map(method => [method, () => null])),
    getFileName: () => file,
    getScriptNameOrSourceURL: () => file,
    getLineNumber: () => line,
    getColumnNumber: () => column,
    isToplevel: () => true,
    toString: () => `${file}:${line}:${column}`,
  })
  try {
    const found = /\n\s*at (?:.*? \()?(.+):(\d+):(\d+)\)?$/.exec(Error.prepareStackTrace?.(new Error(), [callSite]))
    return found ? { file: toPath(found[1] as string), line: Number(found[2]), column: Number(found[3]) } : undefined
  } catch {
    return undefined
  }
}
