import { type Fields, isFields } from '../entry.js'

/** The shortest integer that a double cannot hold has this many digits. */
const LONG_DIGITS = 16
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

function isDigitAt(text: string, index: number): boolean {
  const code = text.charCodeAt(index)
  return code >= 48 && code <= 57
}

/** Runs on every line, so it looks only at every 16th character until it meets a digit. */
function mayHaveLongInteger(json: string): boolean {
  for (let end = LONG_DIGITS; end < json.length; end += LONG_DIGITS) {
    let before = end
    while (before >= 0 && isDigitAt(json, before)) before--
    if (end - before >= LONG_DIGITS && !'".'.includes(json.charAt(before))) return true
    if (end - before < LONG_DIGITS) end = before
  }
  return false
}

const quoteIfLong = (token: string): string =>
  /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token

/** `JSON.parse`, except that an integer past 2^53 becomes a string with all its digits. Bad JSON gives `undefined`. */
export function parseJson(text: string): unknown {
  try {
    // The plain parse comes first, so that only valid JSON is rewritten.
    const value = JSON.parse(text)
    return mayHaveLongInteger(text) ? JSON.parse(text.replace(STRING_OR_NUMBER, quoteIfLong)) : value
  } catch {
    return undefined
  }
}

export function parseObject(text: string): Fields | undefined {
  const value = text.startsWith('{') && text.endsWith('}') ? parseJson(text) : undefined
  return isFields(value) ? value : undefined
}
