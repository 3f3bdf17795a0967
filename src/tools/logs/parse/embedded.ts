import type { Fields } from '../entry.js'
import { parseObject } from './json.js'

const MAX_TRIES = 8

export interface Embedded {
  fields: Fields
  json: string
}

/** Just past the brace that closes the object at the start of the text, or 0. */
function endOfObject(text: string): number {
  let depth = 0
  let inString = false
  for (let index = 0; index < text.length; index++) {
    const character = text[index]
    if (character === '\\') index++
    else if (character === '"') inString = !inString
    else if (!inString && character === '{') depth++
    else if (!inString && character === '}' && --depth === 0) return index + 1
  }
  return 0
}

/** Undoes the quoting that the first key shows: a CSV cell doubles its quotes, and a quoted string escapes them. */
function unquote(text: string): string {
  if (text.startsWith('{""')) return text.replaceAll('""', '"')
  return text.startsWith('{\\"') ? text.replace(/\\(["\\])/g, '$1') : text
}

/**
 * Offers each JSON object in a line of text until one is taken: after a prefix or a line that a crash cut off, or in
 * a cell of a row. Objects that follow a taken one with nothing between are lines that lost their line ends.
 */
export function findEmbedded(text: string, take: (found: Embedded) => boolean): boolean {
  const opening = /\{ ?\\?"/g
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    // A cut-off line may open more objects than are tried, so the last try is where pino's last line would start.
    const start = tries === MAX_TRIES - 1 ? text.lastIndexOf('{"level"') : (opening.exec(text)?.index ?? -1)
    if (start === -1) return false
    const quoted = text.slice(start, text.lastIndexOf('}') + 1)
    let rest = unquote(quoted)
    const whole = parseObject(rest)
    if (whole) return take({ fields: whole, json: rest })

    let taken = false
    do {
      const json = rest.slice(0, endOfObject(rest))
      const fields = parseObject(json)
      if (fields === undefined) break
      taken = take({ fields, json }) || taken
      // Skip past an object that was refused. Unquoting only shortens it, so this never skips too far.
      if (!taken) opening.lastIndex = start + json.length
      rest = rest.slice(json.length).replace(/^ +/, '')
    } while (taken && rest.startsWith('{'))
    if (taken) return true
  }
  return false
}
