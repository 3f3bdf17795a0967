import { isUtf8 } from 'node:buffer'
import { readFileSync } from 'node:fs'
import { UsageError } from './flags.js'

const CAUSES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }

function encodingOf([first, second]: Buffer): string {
  // Without a byte-order mark, UTF-16 is recognised by the zero byte in its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8'
}

/** Decodes each run of non-ASCII bytes separately, as such a file is often UTF-8 with Windows-1252 text pasted in. */
function decodeMixed(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, run => {
    const part = Buffer.from(run, 'latin1')
    return new TextDecoder(isUtf8(part) ? 'utf-8' : 'windows-1252').decode(part)
  })
}

export interface TextFile {
  text: string
  /**
   * Whether a piece of the text may be misread. A file that is not Unicode does not say which code page it is in, so it
   * is read as Windows-1252, and only its ASCII is certain.
   */
  isGuess(piece: string): boolean
}

/** Reads a user's text file in any common encoding, with line ends as `\n`. `flag` names the file in errors. */
export function readTextFile(flag: string, path: string): TextFile {
  let bytes: Buffer
  try {
    bytes = readFileSync(path)
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    throw new UsageError(`${flag}: cannot read ${path}: ${CAUSES[code] ?? message}`)
  }
  const encoding = encodingOf(bytes)
  const isUnicode = encoding !== 'utf-8' || isUtf8(bytes)
  try {
    const text = isUnicode ? new TextDecoder(encoding, { fatal: true }).decode(bytes) : decodeMixed(bytes)
    return { text: text.replace(/\r\n?/g, '\n'), isGuess: piece => !isUnicode && /\P{ASCII}/u.test(piece) }
  } catch {
    throw new UsageError(`${flag}: ${path} is not text, or is damaged. Save it as UTF-8`)
  }
}

const PASTE_MISTAKES: [sign: RegExp, why: string][] = [
  [/^\s*```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'remove the comment, which JSON does not allow'],
  [/\u00a0/, 'replace the no-break space with an ordinary one'],
]

/** How to fix a common copy-and-paste mistake in a line of JSON or YAML, which a parser's message would not explain. */
export function pasteMistakeIn(text: string, line: number): string | undefined {
  const written = text.split('\n', line).at(-1) as string
  return PASTE_MISTAKES.find(([sign]) => sign.test(written))?.[1]
}
