import { type Fields, isFields, type Message, type RequestRecord, type Stall, type Step } from '../entry.js'
import { callsOf } from './calls.js'
import { amountOf, durationOf, nameOf, textOf, timeOf } from './values.js'

/** The keys that say when, how grave, what and where, in pino's spelling and in its usual customisations. */
export const FRAME_KEYS = new Set([
  ...['time', 'timestamp', '@timestamp', 'ts'],
  ...['level', 'severity', 'log.level'],
  ...['msg', 'message'],
  ...['reqId', 'requestId', 'request_id', 'pid', 'hostname'],
])

const LEVEL_NAMES = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']
const LEVEL_ALIASES = new Map([
  ['warning', 'warn'],
  ['critical', 'fatal'],
])
const LOWEST_SAMPLE = 1e-9

export const messageOf = (fields: Fields): string | undefined => textOf(fields.msg ?? fields.message)

/** The level's name in lower case, or ''. */
export function levelOf(fields: Fields): string {
  const level = fields.level ?? fields.severity ?? fields['log.level']
  if (typeof level === 'number') return LEVEL_NAMES[Math.min(Math.floor(level / 10), 6) - 1] ?? 'trace'
  const name = textOf(level)?.toLowerCase() ?? ''
  return LEVEL_ALIASES.get(name) ?? name
}

const looksLikeError = (value: unknown): boolean =>
  isFields(value) && typeof value.message === 'string' && typeof (value.type ?? value.stack) === 'string'

/** Where a line has its error: pino's `errorKey` can be any. */
export const errorKeyOf = (fields: Fields): string =>
  'err' in fields ? 'err' : (Object.keys(fields).find(key => looksLikeError(fields[key])) ?? 'err')

export const errorOf = (fields: Fields): unknown => fields[errorKeyOf(fields)]

export const isLogLine = (fields: Fields): boolean => levelOf(fields) !== '' && messageOf(fields) !== undefined

/** How many lines the service's log sink says that it lost, if this is its warning. */
export function droppedBy({ fields, id }: Message): number {
  const isWarning = typeof fields.dropped === 'number' && id === undefined && levelOf(fields) === 'warn'
  return isWarning ? (amountOf(fields.dropped, Number.MAX_SAFE_INTEGER) ?? 0) : 0
}

function idOf(fields: Fields): string | undefined {
  const id = fields.reqId ?? (isFields(fields.req) ? fields.req.id : undefined) ?? fields.requestId ?? fields.request_id
  return typeof id === 'number' ? String(id) : textOf(id)
}

/** Query strings hold tokens and personal data, so they go no further than this. */
function pathOf(value: unknown): string {
  if (typeof value !== 'string') return ''
  const query = value.indexOf('?')
  const path = query === -1 ? value : value.slice(0, query)
  // A request to a proxy has an absolute URL, which may carry a password.
  return path.startsWith('/') ? path : path.replace(/^\w+:\/\/[^/]*\/?/, '/')
}

function foreignOutcome(message: string | undefined, hasRequest: boolean): string {
  if (message === 'request aborted') return 'aborted'
  // Fastify says "errored" when the response broke off. pino-http, whose line has the request, says it of any 5xx.
  return message === 'request errored' && !hasRequest ? 'failed' : 'sent'
}

/** Says what a JSON line is. Records are known by their fields, so renamed messages do not hide them. */
export function interpret(fields: Fields, json: string, source: string): RequestRecord | Step | Stall | Message {
  const time = timeOf(fields.time ?? fields.timestamp ?? fields['@timestamp'] ?? fields.ts)
  const id = idOf(fields)
  const message = messageOf(fields)
  const hostname = nameOf(fields.hostname)
  const pid = nameOf(fields.pid)
  const ownMethod = textOf(fields.method)
  const foreign = ownMethod === undefined || (fields.completedMs === undefined && fields.responseTime !== undefined)
  const request = foreign && isFields(fields.req) ? fields.req : undefined
  const response = foreign && isFields(fields.res) ? fields.res : undefined
  const method = textOf(request?.method) ?? ownMethod ?? ''
  const path = pathOf(request?.url ?? fields.path ?? fields.url)
  const responseMs = durationOf(fields.responseMs)
  const completedMs = durationOf(foreign ? fields.responseTime : fields.completedMs)
  const isRecord = foreign
    ? response !== undefined || message === 'request completed'
    : message === 'completed' || typeof fields.outcome === 'string'

  if (completedMs !== undefined && isRecord) {
    const sample = foreign ? 1 : (amountOf(fields.sample, 1) ?? 1)
    return {
      kind: 'record',
      time,
      id,
      fields,
      json,
      source,
      hostname,
      pid,
      foreign,
      method,
      path,
      route: textOf(fields.route),
      status: amountOf(foreign ? response?.statusCode : fields.status, 999),
      outcome: foreign ? foreignOutcome(message, request !== undefined) : (textOf(fields.outcome) ?? 'sent'),
      responseMs,
      completedMs,
      weight: sample >= LOWEST_SAMPLE ? 1 / sample : 1,
      duplicate: false,
      cause: textOf(fields.cause),
      causeDetail: textOf(fields.causeDetail),
      causeMs: durationOf(fields.causeMs),
      blockedBy: nameOf(fields.blockedBy),
      calls: callsOf(fields.calls),
      stallBeforeMs: durationOf(fields.stallBeforeMs),
      queueMs: durationOf(fields.queueMs),
    }
  }
  const stallMs = durationOf(fields.stallMs)
  if (stallMs !== undefined && message === 'stall') {
    return {
      ...{ kind: 'stall', time, id, fields, json, source, hostname, pid, stallMs },
      where: textOf(fields.where),
      stack: textOf(fields.stack),
      method: ownMethod,
      route: textOf(fields.route),
      ongoing: fields.ongoing === true,
      unlogged: amountOf(fields.unlogged) ?? 0,
    }
  }
  if (foreign ? request && message === 'incoming request' : message === 'calling' || message === 'response') {
    const kind = message === 'response' ? 'response' : 'calling'
    return { kind, time, id, fields, json, source, hostname, pid, foreign, method, path, responseMs }
  }
  return { kind: 'message', time, id, fields, json, source, hostname, pid }
}
