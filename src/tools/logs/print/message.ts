import { type Colours, printable } from '../../terminal/text.js'
import { type Fields, isFields } from '../entry.js'
import { FRAME_KEYS, levelOf, messageOf } from '../parse/pino.js'

/** `req` and `res` repeat what the request's own line says, with its query string and headers. */
const SHOWN_APART = new Set(['req', 'res', 'err'])
const LEVEL_COLOURS = new Map<string, 'green' | 'yellow' | 'red'>([
  ['info', 'green'],
  ['warn', 'yellow'],
  ['error', 'red'],
  ['fatal', 'red'],
])
/** As in Fastify's "Route GET:/reset?token=… not found". */
const QUERY_STRING = /(\/[^\s"?/]*)\?[^\s"]+/g

const safe = (text: string): string => printable(text.includes('?') ? text.replace(QUERY_STRING, '$1') : text)

/** A line of plain text. Tabs are harmless, and indent stack traces. */
export function formatText(text: string): string {
  return text.split('\t').map(printable).join('\t')
}

export function formatLevel(fields: Fields, width: number, colours: Colours): string {
  const level = levelOf(fields)
  return colours[LEVEL_COLOURS.get(level) ?? 'dim'](printable(level.toUpperCase()).padEnd(width))
}

function formatValue(value: unknown): string {
  if (typeof value === 'string' && /^[^\s"]+$/.test(value)) return safe(value)
  try {
    return safe(JSON.stringify(value))
  } catch {
    // JSON.parse takes deeper nesting than JSON.stringify has stack for.
    return '…'
  }
}

/** `key=value` for each field that is not in `known`. */
export function formatFields(fields: Fields, known: Set<string>): string {
  return Object.keys(fields)
    .filter(key => !FRAME_KEYS.has(key) && !known.has(key))
    .map(key => `${printable(key)}=${formatValue(fields[key])}`)
    .join(' ')
}

/** The application's message, and its fields after it. */
export function formatMessage(fields: Fields, colours: Colours): string {
  const message = messageOf(fields) ?? (fields.msg === undefined ? '' : formatValue(fields.msg))
  const rest = formatFields(fields, SHOWN_APART)
  return [safe(message), rest && colours.dim(rest)].filter(Boolean).join(' ')
}

/** `TypeError: message`, or '' for no error. */
export function formatError(err: unknown): string {
  if (!isFields(err)) return err === undefined || err === null ? '' : formatValue(err)
  if (typeof err.message !== 'string') return formatValue(err)
  const code = err.code === undefined ? '' : ` [${formatValue(err.code)}]`
  return `${typeof err.type === 'string' ? safe(err.type) : 'Error'}${code}: ${safe(err.message)}`
}

/** The error, then the frames of its stack. */
export function formatStack(err: unknown, colours: Colours): string[] {
  const heading = formatError(err)
  if (heading === '') return []
  const stack = isFields(err) && typeof err.stack === 'string' ? err.stack.split(/\r?\n/) : []
  const firstFrame = stack.findIndex(line => /^\s+at /.test(line))
  const frames = stack.slice(firstFrame === -1 ? 1 : firstFrame)
  return [colours.red(heading), ...frames.map(frame => colours.dim(safe(frame)))]
}
