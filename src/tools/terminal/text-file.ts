import { readFileSync } from 'node:fs'
import { UsageError } from './flags.js'

const CAUSES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }

function encodingOf([first, second]: Buffer): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8'
}

/** A file that a user wrote or saved: UTF-8 or UTF-16, with any line ends. `flag` names it in errors. */
export function readTextFile(flag: string, path: string): string {
  let bytes: Buffer
  try {
    bytes = readFileSync(path)
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    throw new UsageError(`${flag}: cannot read ${path}: ${CAUSES[code] ?? message}`)
  }
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n')
  } catch {
    throw new UsageError(`${flag}: ${path} is neither UTF-8 nor UTF-16 text. Save it as UTF-8`)
  }
}
