import { type Fields, isFields, type MessageEntry, type RecordEntry } from '../entry.js'
import { parseTime } from '../time.js'
import { amountOf, textOf, timeOf } from './values.js'

/** The keys for the time, level, message, request ID and process, in pino and its usual customisations. */
export const FRAME_KEYS = new Set([
  ...['time', 'timestamp', '@timestamp', 'ts'],
  ...['level', 'severity', 'severityText', 'log.level'],
  ...['msg', 'message'],
  ...['reqId', 'requestId', 'request_id', 'pid', 'hostname', 'process.pid', 'host.hostname', 'ecs.version'],
])

/** Matches text that was meant as a record, however it is quoted. */
export const RECORD_TEXT = /"(?:completedMs|responseTime)\\?"+:/

const LEVEL_NAMES = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']
const LEVEL_ALIASES = new Map([
  ['warning', 'warn'],
  ['critical', 'fatal'],
])
const PLAUSIBLE = { from: Date.UTC(2010, 0), to: Date.UTC(2100, 0) }
const TIME_KEY = /time|date|^(?:ts|dt)$/i
/** pino writes the time straight after the level, which its formatter may make into two keys. */
const LEADING_KEYS = 3

export const messageOf = (fields: Fields): string | undefined => textOf(fields.msg ?? fields.message)

/** What may be the message under any `messageKey`: pino writes it last. OpenTelemetry calls it the body. */
export const likelyMessageOf = (fields: Fields): string | undefined =>
  messageOf(fields) ?? textOf(fields.body) ?? textOf(Object.values(fields).at(-1))

/** The level's name in lower case, or ''. */
export function levelOf(fields: Fields): string {
  const level = fields.level ?? fields.severity ?? fields['log.level'] ?? fields.severityText
  if (typeof level === 'number') return LEVEL_NAMES[Math.min(Math.floor(level / 10), 6) - 1] ?? 'trace'
  const name = textOf(level)?.toLowerCase() ?? ''
  return LEVEL_ALIASES.get(name) ?? name
}

/** When a line was written. Under any other key than the usual ones, only a plausible date is accepted. */
export function timeIn(fields: Fields): number | undefined {
  const usual = timeOf(fields.time) ?? timeOf(fields.timestamp ?? fields['@timestamp'] ?? fields.ts)
  if (usual !== undefined) return usual
  let position = 0
  for (const key in fields) {
    const time = position++ < LEADING_KEYS || TIME_KEY.test(key) ? timeOf(fields[key]) : undefined
    if (time !== undefined && time > PLAUSIBLE.from && time < PLAUSIBLE.to && !/id$/i.test(key)) return time
  }
  return undefined
}

/** Why a line's time cannot be read, if it has one as text. */
export function timeProblemIn(fields: Fields): string | undefined {
  const text = textOf(fields.time ?? fields.timestamp ?? fields['@timestamp'] ?? fields.ts)?.slice(0, 80)
  const problem = text && parseTime(text).problem
  return problem ? `"${text}". ${problem}` : undefined
}

const looksLikeError = (value: unknown): boolean =>
  isFields(value) && typeof value.message === 'string' && typeof (value.type ?? value.stack) === 'string'

/** Where a line has its error: pino's `errorKey` can be any. */
export const errorKeyOf = (fields: Fields): string =>
  'err' in fields ? 'err' : (Object.keys(fields).find(key => looksLikeError(fields[key])) ?? 'err')

export const errorOf = (fields: Fields): unknown => fields[errorKeyOf(fields)]

/** The error to show for a request: the app's own, where the record has only a stand-in. */
export const requestErrorOf = (record: RecordEntry): unknown => record.appError ?? errorOf(record.fields)

export const isLogLine = (fields: Fields): boolean => levelOf(fields) !== '' && messageOf(fields) !== undefined

/** How many lines the service's log sink says that it lost, if this is its warning. */
export function droppedBy({ fields, id }: MessageEntry): number {
  const isWarning = typeof fields.dropped === 'number' && id === undefined && levelOf(fields) === 'warn'
  return isWarning ? (amountOf(fields.dropped) ?? 0) : 0
}
