// What V8 does not tell about a frame, read from the function's source text.
import { linesOf, originalPosition, type Position } from './source-maps.js'

const MAX_FUNCTION_LINES = 400
/** A longer line is minified, and says nothing about any one function. */
const MAX_LINE_LENGTH = 400
const DECLARATIONS = [
  /\bfunction\s*\*?\s*([\w$]+)/,
  /([\w$]+)\s*[=:]\s*(?:async\s*)?(?:function\b|\(|[\w$]+\s*=>)/,
  /^\s*(?:(?:async|static|public|private|protected|override)\s+)*(#?[\w$]+)\s*[(<][^'"`]*[({]\s*$/,
]

const WORK =
  /\b(for|while)\s*\(|\bJSON\.|\.(sort|toSorted|test|exec|match|replace|replaceAll|map|filter|find|includes|indexOf)\(/

/** What TypeScript, Babel and SWC add to run an async function on old engines. */
const ASYNC_HELPER =
  /\bnew \(P \|\| |function (fulfilled|rejected|step|adopt)\((value|result)\) \{|asyncGeneratorStep|function _async_?[tT]o_?[gG]enerator/

const wordsOf = (text: string): string[] => text.split(/[^\w$#]+/)
const indentOf = (line: string): number => line.search(/\S/)

/** The name that a function has in its source. A minifier may have changed or removed it. */
export function declaredName({ file, line }: Position, generatedName: string): string {
  const text = linesOf(file)?.[line - 1]
  if (text === undefined || text.length > MAX_LINE_LENGTH) return generatedName
  if (generatedName.length > 2 && wordsOf(text).includes(generatedName)) return generatedName
  for (const declaration of DECLARATIONS) {
    const name = declaration.exec(text)?.[1]
    if (name !== undefined) return name
  }
  return generatedName.length > 2 ? generatedName : ''
}

/** A function's lines, without comments. Its end is found by indentation. */
function bodyOf({ file, line }: Position): { text: string; line: number }[] {
  const lines = linesOf(file)?.slice(line - 1, line - 1 + MAX_FUNCTION_LINES) ?? []
  const indent = indentOf(lines[0] ?? '')
  const end = lines.findIndex((text, at) => at > 0 && /^\s*[^\s){]/.test(text) && indentOf(text) <= indent)
  return (end === -1 ? lines : lines.slice(0, end))
    .map((text, at) => ({ text, line: line + at }))
    .filter(({ text }) => text.length <= MAX_LINE_LENGTH && !/^\s*(\/\/|\/?\*)/.test(text))
}

export function isAsyncHelper({ file, line }: Position): boolean {
  const text = linesOf(file)?.[line - 1] ?? ''
  return text.length <= MAX_LINE_LENGTH * 2 && ASYNC_HELPER.test(text)
}

/** Where a function starts in the source. A minifier moves one that is called once to its call, but its body still maps. */
export function originalStart(running: Position): Position | undefined {
  const start = originalPosition(running)
  const head = linesOf(running.file)?.[running.line - 1]?.slice(running.column - 1, running.column + 80) ?? ''
  const opening = /^(?:(?:async )?function\*? ?)?\([\w$,]*\)\{(?!\})/.exec(head)?.[0]
  const body = opening && originalPosition({ ...running, column: running.column + opening.length }, true)
  if (!body || start === undefined) return start
  if (body.file === start.file && bodyOf(start).some(({ line }) => line === body.line)) return start
  const above = linesOf(body.file)?.slice(0, body.line) ?? []
  const declared = above.findLastIndex(
    text => indentOf(text) < indentOf(above.at(-1) ?? '') && /\bfunction\b|=>/.test(text),
  )
  return declared === -1 ? start : { file: body.file, line: declared + 1, column: 1 }
}

/** The line on which a function calls `callee`, or else a method of a module of that name, if there is exactly one. */
export function lineOfCall(start: Position, callee: string, packageName = ''): number | undefined {
  const name = /[\w$]+$/.exec(callee)?.[0]?.replaceAll('$', '\\$')
  const module = /(?:js-|node-)?([a-z]{3,}?)(?:js)?$/.exec(packageName)?.[1]
  const patterns = [name && `(?<![\\w$]|function )${name}\\s*[(<\`]`, module && `\\b${module}\\w*[.(]`]
  for (const pattern of patterns) {
    // The first line declares the function, unless that is all of it.
    const calls = pattern
      ? bodyOf(start).filter(
          ({ text, line }) => new RegExp(pattern).test(text) && !(line === start.line && /\{\s*$/.test(text)),
        )
      : []
    if (calls.length > 0) return calls.length === 1 ? calls[0]?.line : undefined
  }
  return undefined
}

/** The function's outer loop or call of a costly built-in, if there is exactly one. Nothing else in it can take long. */
export function lineOfWork(start: Position): number | undefined {
  const found = bodyOf(start).filter(({ text }) => WORK.test(text))
  const outer = found.filter(({ text }) => found.every(other => indentOf(other.text) >= indentOf(text)))
  return outer.length === 1 ? outer[0]?.line : undefined
}
