// From V8's frames to frames in the source, each marked with whose code it is.
import { isAbsolute, relative } from 'node:path'
import { copyString } from '../../record/copy.js'
import { cut } from '../../record/record.js'
import { type PackageRole, packageOf } from './packages.js'
import { CapturedStack, type RawFrame } from './raw-stack.js'
import { bundledFrom, originalPosition, type Position, toPath } from './source-maps.js'
import { declaredName, isAsyncHelper, lineOfCall, lineOfWork, originalStart } from './source-text.js'

export type Role = 'app' | PackageRole | 'node' | 'splittime' | 'generated'

export interface Frame {
  /** Such as `buildCsv (src/export.ts:31)`. */
  label: string
  /** The same for all frames of one function. */
  functionId: string
  line: number
  /** False if only the function is known, and `line` is where it starts. */
  hasLine: boolean
  role: Role
  packageName: string | undefined
  /** The frames below this one may belong to another request. */
  switchesRequest: boolean
}

/** Their strings are made flat, because one that a template has joined keeps all of its parts. */
const MAX_CACHED_FRAMES = 2048
const MAX_LABEL = 200
/** Finds splittime's folder in the path of the file that captures stacks: in one of its bundles, or as it is compiled. */
const OWN_FILE =
  /^(.*[\\/]dist[\\/]src[\\/](?=chunks[\\/]library-|register[\\/]runtime\.cjs$)|.*(?=explain[\\/]code[\\/]raw-stack\.[jt]s$))/
const BUNDLER_RUNTIME = /\[turbopack\]|[\\/]webpack[\\/-](runtime|bootstrap)/
const cache = new Map<string, Frame>()
let ownFolder: string | undefined

/** Where splittime's files are, or were before they were bundled. Empty if a bundle does not say. */
function findOwnFolder(): string {
  const [top] = new CapturedStack().read()
  if (top === undefined) return ''
  const running = { file: toPath(top.file), line: top.line ?? 1, column: top.column ?? 1 }
  const folderOf = (file = ''): string | undefined => OWN_FILE.exec(file)?.[1]
  return folderOf(running.file) ?? folderOf(originalPosition(running)?.file) ?? folderOf(bundledFrom(running)) ?? ''
}

function roleOf(file: string): Role {
  ownFolder ??= findOwnFolder()
  if (ownFolder !== '' && file.startsWith(ownFolder)) return 'splittime'
  if (BUNDLER_RUNTIME.test(file)) return 'generated'
  return isAbsolute(file) ? (packageOf(file)?.role ?? 'app') : 'node'
}

function shortPath(file: string): string {
  if (!isAbsolute(file)) return file
  const library = file.lastIndexOf('node_modules')
  const local = library === -1 ? relative(process.cwd(), file) : file.slice(library)
  return (local.startsWith('..') ? file : local).replaceAll('\\', '/')
}

/** The frame's own line in the source, as far as it can be known. */
function lineOf(raw: RawFrame, running: Position, start: Position, callee: RawFrame | undefined): number | undefined {
  const { line, column } = raw
  if (line === undefined) return callee && lineOfCall(start, callee.name, packageOf(callee.file)?.name)
  // A CPU sample has no column, and minified code has all of a function on the line where it starts.
  if (column === undefined && line <= running.line) return lineOfWork(start)
  const found = originalPosition({ file: running.file, line, column: column ?? 1 })
  return found?.file === start.file ? found.line : undefined
}

function toFrame(raw: RawFrame, callee: RawFrame | undefined): Frame {
  const file = /^(file:|webpack|turbopack)/.test(raw.file) ? toPath(raw.file) : raw.file
  const running = { file, line: Math.max(1, raw.functionLine), column: Math.max(1, raw.functionColumn) }
  // Only the app's files are read. Those of libraries are many, and their lines lead to no fix.
  const isRead = ['app', 'installed app'].includes(roleOf(file))
  const original = isRead ? originalStart(running) : running
  const start = original ?? running
  const isMapped = start.file !== file || start.line !== running.line
  const origin = (isRead && !isMapped ? bundledFrom(running) : undefined) ?? start.file
  const name = (isMapped ? declaredName(start, raw.name) : raw.name).replace(/^(Object|Module)\./, '')
  const known = isRead ? lineOf(raw, running, start, callee) : raw.line
  const line = known ?? start.line
  const role = original === undefined || (isRead && isAsyncHelper(running)) ? 'generated' : roleOf(origin)
  return {
    label: copyString(cut(`${cut(name, 80) || '<anonymous>'} (${shortPath(start.file)}:${line})`, MAX_LABEL)),
    functionId: [file, running.line, running.column].join(':'),
    line,
    hasLine: known !== undefined,
    role,
    packageName: packageOf(origin)?.name,
    switchesRequest: role === 'splittime' && name.startsWith('switchContext'),
  }
}

/** Built-in functions and evaluated code are left out: they have no file to open. */
export function resolveFrames(stack: readonly RawFrame[]): Frame[] {
  return stack.flatMap((raw, at) => {
    if (raw.file === '') return []
    const callee = raw.column === undefined ? stack[at - 1] : undefined
    const key = [raw.file, raw.functionLine, raw.functionColumn, raw.line, raw.column, raw.name, callee?.name].join(' ')
    if (cache.size >= MAX_CACHED_FRAMES) cache.clear()
    try {
      const frame = cache.get(key) ?? toFrame(raw, callee)
      cache.set(key, frame)
      return frame
    } catch {
      // A script can give itself any name, and a source map any content.
      return []
    }
  })
}
