import { type Colours, printable } from '../../terminal/text.js'
import { type Fields, isFields } from '../entry.js'
import { errorKeyOf, FRAME_KEYS, levelOf, messageOf } from '../parse/pino.js'

/** `req` and `res` repeat what the request's own line says, with its query string and headers. */
const SHOWN_APART = new Set(['req', 'res'])
const LEVEL_COLOURS = new Map<string, 'green' | 'yellow' | 'red'>([
  ['info', 'green'],
  ['warn', 'yellow'],
  ['error', 'red'],
  ['fatal', 'red'],
])
/** As in Fastify's "Route GET:/reset?token=… not found". */
const QUERY_STRING = /(\/[^\s"?/]*)\?[^\s"]+/g

/** Printable, and without query strings. */
export const safe = (text: string): string => printable(text.includes('?') ? text.replace(QUERY_STRING, '$1') : text)

/** A line of plain text. Tabs are harmless, and indent stack traces. */
export function formatText(text: string): string {
  return text.split('\t').map(printable).join('\t')
}

export function formatLevel(fields: Fields, width: number, colours: Colours): string {
  const level = levelOf(fields)
  return colours[LEVEL_COLOURS.get(level) ?? 'dim'](printable(level.toUpperCase()).padEnd(width))
}

export function formatValue(value: unknown): string {
  if (typeof value === 'string' && /^[^\s"]+$/.test(value)) return safe(value)
  try {
    return safe(JSON.stringify(value))
  } catch {
    // JSON.parse takes deeper nesting than JSON.stringify has stack for.
    return '…'
  }
}

/** A request or response under another name than `req` and `res`. */
function isExchange(key: string, value: unknown): boolean {
  if (/^(?:url\.query|http\.\w+\.headers?)\b/.test(key)) return true
  return (
    isFields(value) && (key === 'http' || key === 'url' || 'headers' in value || ('method' in value && 'url' in value))
  )
}

/** `key=value` for each field that is not in `known`, nor the error. */
export function formatFields(fields: Fields, known: Set<string>): string {
  const errorKey = errorKeyOf(fields)
  return Object.keys(fields)
    .filter(key => !FRAME_KEYS.has(key) && !known.has(key) && key !== errorKey && !isExchange(key, fields[key]))
    .map(key => `${printable(key)}=${formatValue(fields[key])}`)
    .join(' ')
}

/** The application's message, and its fields after it. */
export function formatMessage(fields: Fields, colours: Colours): string {
  const message = messageOf(fields) ?? (fields.msg === undefined ? '' : formatValue(fields.msg))
  const rest = formatFields(fields, SHOWN_APART)
  return [safe(message), rest && colours.dim(rest)].filter(Boolean).join(' ')
}
