/** A place in the code, as a record names it in `where` or in a profile. */
export interface FrameLocation {
  /** Absent for an anonymous function. */
  name: string | undefined
  file: string
  line: number
}

const MAX_FRAME_LENGTH = 1000
const NAMED = /^(.*?) \((.+?):(\d{1,9})(?::\d+)?\)$/
const ANONYMOUS = /^()(.+?):(\d{1,9})(?::\d+)?$/

/** Parses `function (file:line)` or `file:line`. Anything else, such as a native function, has no place. */
export function parseFrame(text: string): FrameLocation | undefined {
  if (text.length > MAX_FRAME_LENGTH) return undefined
  const [, name, file, line] = NAMED.exec(text) ?? ANONYMOUS.exec(text) ?? []
  return file === undefined
    ? undefined
    : { name: name && name !== '<anonymous>' ? name : undefined, file, line: Number(line) }
}

/** Whether a frame is in the app's own code, and not in a library or in Node. */
export const isAppFrame = (text: string): boolean => !/^node:|node_modules/.test(parseFrame(text)?.file ?? 'node:')

/** What a cause's detail adds to its line of code, as many details start with that line. */
export const detailBeyond = (detail: string, where: string | null | undefined): string =>
  where && detail.startsWith(where) ? detail.slice(where.length).replace(/^[,:;]? /, '') : detail
