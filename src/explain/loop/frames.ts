// From stacks that were noted during a stall to the place in the app's code.
import { isAbsolute, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { cut } from '../../record/record.js'

const FRAMES = 40
const MAX_STACK = 2500
const FRAME = /^\s*at (?:async )?(?:(.*?) \()?(.+):(\d+):\d+\)?$/

export interface Place {
  /** Such as `buildCsv (src/export.ts:31)`. */
  where: string | undefined
  stack: string | undefined
}

/** V8 writes the stack out only when it is read, which is when Node applies source maps. That can wait. */
export function noteStack(): Error {
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'stackTraceLimit', FRAMES)
  const noted = new Error()
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return noted
}

function shortName(file: string): string {
  const path = file.startsWith('file:///') ? fileURLToPath(file) : file
  const library = path.lastIndexOf('node_modules')
  if (library !== -1) return path.slice(library)
  const local = isAbsolute(path) ? relative(process.cwd(), path) : path
  return local.startsWith('..') ? path : local
}

function placeIn(noted: Error): Place {
  const all = String(noted.stack)
    .split('\n')
    .filter(line => /^\s*at /.test(line))
  // Above the interrupted code stand the probe's own frames, and then the expression that called it.
  const lines = all.slice(all.findIndex(line => /^\s*at (eval \()?<anonymous>:1:/.test(line)) + 1)
  // In a bundle there is no such folder, and the app shares splittime's file.
  const own = /^(.*)explain[/\\]loop[/\\]frames\.js$/.exec(FRAME.exec(all[0] ?? '')?.[2] ?? '')?.[1]
  const frames = lines.flatMap(line => {
    const [, name, file, number] = FRAME.exec(line) ?? []
    if (file === undefined || /^(node:|eval at |<anonymous>|wasm:)/.test(file) || (own && file.startsWith(own)))
      return []
    return { name: name?.replace(/^(Object|Module)\.| \[as .*/g, ''), file, number }
  })
  const frame = frames.find(({ file }) => !file.includes('node_modules')) ?? frames[0]
  const line = frame && `${shortName(frame.file)}:${frame.number}`
  const where = frame?.name && frame.name !== '<anonymous>' ? `${frame.name} (${line})` : line
  return { where: where && cut(where, 200), stack: lines.length > 0 ? cut(lines.join('\n'), MAX_STACK) : undefined }
}

/** The function that most of the stacks were in, at its commonest line. With no frame of the app's, a library's. */
export function commonestPlace(noted: Error[]): Place {
  try {
    const places = noted.map(placeIn).filter(place => place.stack !== undefined)
    const inFunction = ({ where }: Place): string | undefined => where?.replace(/:\d+\)?$/, '')
    const votes = (place: Place): number =>
      places.filter(other => place.where !== undefined && inFunction(other) === inFunction(place)).length *
        places.length +
      places.filter(other => other.where === place.where).length
    return places.toSorted((a, b) => votes(b) - votes(a))[0] ?? { where: undefined, stack: undefined }
  } catch {
    // The app's own `Error.prepareStackTrace` threw.
    return { where: undefined, stack: undefined }
  }
}
