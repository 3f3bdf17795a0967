import { type Fields, isFields } from '../entry.js'

/** An integer that a double cannot hold has at least 16 digits. Spelled out, the pattern is matched twice as fast. */
const MANY_DIGITS = new RegExp(String.raw`\d`.repeat(16))
const LONG_INTEGER = /[:,[]\s*-?\d{16}/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

const mayHaveLongInteger = (json: string): boolean => MANY_DIGITS.test(json) && LONG_INTEGER.test(json)

const quoteIfLong = (token: string): string =>
  /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token

const isLong = (value: unknown): boolean => typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER

const hasLongId = (line: unknown): boolean =>
  isFields(line) && (isLong(line.reqId) || (isFields(line.req) && isLong(line.req.id)))

/**
 * `JSON.parse`, except that an integer past 2^53 becomes a string with all its digits. Bad JSON gives `undefined`.
 * Looking for such integers takes 4% of a report's time, so with `idsOnly` it is done only where a request ID is one.
 */
export function parseJson(text: string, idsOnly = false): unknown {
  try {
    // The plain parse comes first, so that only valid JSON is rewritten.
    const value = JSON.parse(text)
    const needsRewrite = idsOnly ? hasLongId(value) : mayHaveLongInteger(text)
    return needsRewrite ? JSON.parse(text.replace(STRING_OR_NUMBER, quoteIfLong)) : value
  } catch {
    return undefined
  }
}

export function parseObject(text: string, idsOnly = false): Fields | undefined {
  const value = text.startsWith('{') && text.endsWith('}') ? parseJson(text, idsOnly) : undefined
  return isFields(value) ? value : undefined
}
