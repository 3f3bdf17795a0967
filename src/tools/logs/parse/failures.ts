// Works out which error each failed request failed with.
import { copyString } from '../../../record/copy.js'
import { type Failure, isError, isFields, type MessageEntry, processOf, type RecordEntry } from '../entry.js'
import { RecentMap } from '../recent-map.js'
import { COLOUR_CODES } from './envelopes.js'
import { errorOf, levelOf } from './pino.js'
import { textOf } from './values.js'

const MAX_PENDING = 1000
const MAX_TEXT = 500
const MAX_STACK = 10_000
/** How long before a request's start its error may be dated. IDs such as `req-1` are used again. */
const TOLERANCE_MS = 2000
/** The error that pino-http makes up for a 5xx when the app gave it none. */
const STAND_IN = /^failed with status code \d+$/
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(?:file:\/\/)?(.+):(\d+):\d+\)?$/
const NOT_THE_APP = /node_modules|^node:|^internal\/|^<anonymous>|^eval at /

const shorten = (text: string): string => copyString(text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text)
const isStandIn = (err: unknown): boolean => isFields(err) && STAND_IN.test(textOf(err.message) ?? '')
const keyOf = (entry: RecordEntry | MessageEntry): string => `${entry.id} ${processOf(entry)}`

/** The innermost frame of the app's own code. */
function appLineIn(stack: string): string | null {
  for (const text of stack.slice(0, MAX_STACK).split(/\r?\n/)) {
    const [, name, file, line] = (text.length <= MAX_TEXT && FRAME.exec(text)) || []
    if (file === undefined || NOT_THE_APP.test(file)) continue
    const shown = name?.replace(/^(?:Object|Module)\.| \[as .*/g, '')
    return shorten(shown && shown !== '<anonymous>' ? `${shown} (${file}:${line})` : `${file}:${line}`)
  }
  return null
}

function failureOf(record: RecordEntry, err: unknown): Failure {
  if (typeof err === 'string') return { type: null, message: shorten(err), where: null }
  if (!isFields(err) || isStandIn(err) || typeof (err.message ?? err.type) !== 'string') {
    const ending = record.outcome === 'failed' ? 'the response broke off' : `status ${record.status}`
    return { type: null, message: `${ending}, and no error was logged`, where: null }
  }
  return {
    type: shorten(textOf(err.type) ?? textOf(err.name) ?? 'Error'),
    // Node's error for a refused connection can have an empty message, and Prisma's are coloured.
    message: shorten((textOf(err.message) || textOf(err.code) || '').replace(COLOUR_CODES, '').trim()),
    where: appLineIn(textOf(err.stack ?? err.stack_trace) ?? ''),
  }
}

/** Gives each failed record its `failure`: the record's own error, or else one that the app logged for that request. */
export class Failures {
  readonly #pending = new RecentMap<{ err: unknown; time: number | undefined }>(MAX_PENDING)

  addMessage(message: MessageEntry): void {
    if (message.id === undefined) return
    const level = levelOf(message.fields)
    if (level !== 'error' && level !== 'fatal' && !('err' in message.fields)) return
    const err = errorOf(message.fields)
    if (err !== undefined && !isStandIn(err)) this.#pending.set(keyOf(message), { err, time: message.time })
  }

  addRecord(record: RecordEntry): void {
    if (!isError(record)) return
    const own = errorOf(record.fields)
    const logged = own === undefined || isStandIn(own) ? this.#pending.get(keyOf(record)) : undefined
    const began = (record.time ?? Number.NaN) - (record.completedMs ?? Infinity)
    if (logged && !((logged.time ?? Number.NaN) < began - TOLERANCE_MS)) record.appError = logged.err
    record.failure = failureOf(record, record.appError ?? own)
  }
}
