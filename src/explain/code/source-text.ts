// What V8 does not tell about a frame, read from the function's source text.
import { linesOf, type Position } from './source-maps.js'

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

/** The line on which a function calls `callee`, if there is exactly one. */
export function lineOfCall(start: Position, callee: string): number | undefined {
  const name = /[\w$]+$/.exec(callee)?.[0]
  if (name === undefined) return undefined
  const call = new RegExp(`(?<![\\w$]|function )${name.replaceAll('$', '\\$')}\\s*[(<\`]`)
  const calls = bodyOf(start).filter(({ text }) => call.test(text))
  return calls.length === 1 ? calls[0]?.line : undefined
}

/** The function's outer loop or call of a costly built-in, if there is exactly one. Nothing else in it can take long. */
export function lineOfWork(start: Position): number | undefined {
  const found = bodyOf(start).filter(({ text }) => WORK.test(text))
  const outer = found.filter(({ text }) => found.every(other => indentOf(other.text) >= indentOf(text)))
  return outer.length === 1 ? outer[0]?.line : undefined
}
