import { isPair, isScalar, LineCounter, parseDocument, visit } from 'yaml'
import { UsageError } from '../../src/tools/terminal/flags.js'
import { pasteMistakeIn, readTextFile } from '../../src/tools/terminal/text-file.js'

export type YamlMapping = Record<string, unknown>

/**
 * A plan in YAML or JSON. Outside a body every value is kept as the text that was written, so that `007` and `1.10`
 * stay what they are. Errors give a line and never quote it, since it may hold a secret.
 */
export function readPlanFile(path: string): unknown {
  const lineCounter = new LineCounter()
  const { text, isGuess } = readTextFile('--plan', path)
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true })
  const refuse = (offset: number, why: string): UsageError =>
    new UsageError(`${path}, line ${lineCounter.linePos(offset).line}: ${why}`)

  const [problem] = [...document.errors, ...document.warnings]
  if (problem) {
    const slip = pasteMistakeIn(text, lineCounter.linePos(problem.pos[0]).line)
    if (slip) throw refuse(problem.pos[0], slip)
    const cause = problem.code.toLowerCase().replaceAll('_', ' ')
    const fix =
      'Use plain spaces, not tabs or no-break ones, name each key once, and put quotes around values with any of : # { } [ ] ! * & @'
    throw refuse(problem.pos[0], `this is not valid YAML or JSON (${cause}). ${fix}`)
  }
  visit(document, {
    Alias(_, node) {
      if (!node.resolve(document)) throw refuse(node.range?.[0] ?? 0, 'a value that starts with * needs quotes')
    },
    Scalar(_, node, ancestors) {
      const keys = ancestors.filter(isPair).map(pair => (isScalar(pair.key) ? pair.key.value : undefined))
      // In a file of unknown encoding, a misread request name is harmless, but any other value may be sent.
      if (isGuess(text.slice(node.range?.[0], node.range?.[1])) && keys.join() !== 'requests,name') {
        throw refuse(
          node.range?.[0] ?? 0,
          'the file is not Unicode, so this value cannot be read for sure. Save it as UTF-8',
        )
      }
      if (typeof node.value !== 'number' && typeof node.value !== 'boolean') return
      if (keys[0] !== 'requests' || keys[1] !== 'body') node.value = node.source
      else if (typeof node.value === 'number' && !(Math.abs(node.value) <= Number.MAX_SAFE_INTEGER)) {
        throw refuse(node.range?.[0] ?? 0, 'this number would not be sent as written. Write the body as one string')
      }
    },
  })
  return document.toJS()
}

export const isMapping = (value: unknown): value is YamlMapping =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** An absent mapping is an empty one. With `keys`, any other key is refused: a misspelt budget would never fail. */
export function mappingAt(value: unknown, place: string, keys?: readonly string[]): YamlMapping {
  if (value === undefined || value === null) return {}
  if (!isMapping(value)) throw new UsageError(`${place} must be a mapping of "key: value" lines`)
  const unexpected = keys && Object.keys(value).find(key => !keys.includes(key))
  if (unexpected === undefined) return value
  throw new UsageError(
    `${place} has an unknown key "${unexpected.split(/[\s:=]/)[0]}". Its keys are ${keys?.join(', ')}`,
  )
}

export function textAt(value: unknown, place: string): string {
  if (typeof value === 'string') return value
  throw new UsageError(`${place} ${value === null || value === undefined ? 'needs a value' : 'must be a single value'}`)
}
