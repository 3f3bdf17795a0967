import {
  type Fields,
  isFields,
  type MessageEntry,
  type RecordEntry,
  type StallEntry,
  type StepEntry,
} from '../entry.js'
import { addFactsByShape, factsIn, type RequestFacts } from './field-aliases.js'
import { callsOf, profileOf, whereOf } from './findings.js'
import { FRAME_KEYS, likelyMessageOf, timeIn } from './pino.js'
import { amountOf, durationOf, nameOf, statusOf, textOf } from './values.js'

export type Line = RecordEntry | StepEntry | StallEntry | MessageEntry

const LOWEST_SAMPLE = 1e-9
const SWITCHING_PROTOCOLS = 101
const EVENTS = [
  'request completed',
  'request errored',
  'request aborted',
  'incoming request',
  'completed',
  'calling',
  'response',
  'stall',
]

/** Which of splittime's, Fastify's and pino-http's messages this is, after any `msgPrefix`. */
export function eventOf(message: string | undefined): string | undefined {
  if (message !== undefined) for (const event of EVENTS) if (message === event || message.endsWith(event)) return event
  return undefined
}

/** Query strings hold tokens and personal data, so they are removed here. */
function pathOf(url: string | undefined): string {
  if (url === undefined) return ''
  const query = url.indexOf('?')
  const path = query === -1 ? url : url.slice(0, query)
  // A request to a proxy has an absolute URL, which may carry a password.
  return path.startsWith('/') ? path : path.replace(/^\w+:\/\/[^/]*\/?/, '/')
}

/** Fastify's `requestIdLogLabel` can be any key, but it is the last before the request or the response. */
function labelledId(fields: Fields): string | undefined {
  const keys = Object.keys(fields)
  const label = keys[keys.findIndex(key => key === 'req' || key === 'res') - 1]
  return label === undefined || FRAME_KEYS.has(label) ? undefined : nameOf(fields[label])
}

/** A record as splittime writes it. `facts` has what a customised logger spells another way. */
function recordOf(fields: Fields, json: string, source: string, facts: RequestFacts | undefined): RecordEntry {
  const sample = amountOf(fields.sample, 1) ?? 1
  const cause = textOf(fields.cause)
  return {
    kind: 'record',
    time: timeIn(fields),
    id: nameOf(fields.reqId) ?? facts?.id,
    fields,
    json,
    source,
    hostname: nameOf(fields.hostname) ?? facts?.hostname,
    pid: nameOf(fields.pid) ?? facts?.pid,
    foreign: false,
    inferred: false,
    method: textOf(fields.method) ?? '',
    path: pathOf(textOf(fields.path) ?? facts?.url),
    route: textOf(fields.route) ?? facts?.route,
    status: statusOf(fields.status) ?? facts?.status,
    outcome: textOf(fields.outcome) ?? 'sent',
    responseMs: durationOf(fields.responseMs),
    completedMs: durationOf(fields.completedMs),
    weight: sample >= LOWEST_SAMPLE ? 1 / sample : 1,
    duplicate: false,
    cause,
    causeDetail: textOf(fields.causeDetail),
    causeMs: durationOf(fields.causeMs),
    blockedBy: nameOf(fields.blockedBy),
    calls: callsOf(fields.calls),
    stallBeforeMs: durationOf(fields.stallBeforeMs),
    queueMs: durationOf(fields.queueMs),
    where: cause === undefined ? undefined : whereOf(fields.where),
    heldBy: cause === 'pool' ? nameOf(fields.heldBy) : undefined,
    profile: profileOf(fields.profile),
    stream: fields.stream === true || fields.outcome === 'upgraded',
    failure: undefined,
    appError: undefined,
  }
}

function stallOf(line: MessageEntry, stallMs: number): StallEntry {
  const { fields } = line
  return {
    ...line,
    kind: 'stall',
    stallMs,
    where: textOf(fields.where),
    stack: textOf(fields.stack),
    method: textOf(fields.method),
    route: textOf(fields.route),
    ongoing: fields.ongoing === true,
    unlogged: amountOf(fields.unlogged) ?? 0,
  }
}

/** Whether a line with a message of its own describes a request that was served, rather than an outgoing call or an error. */
function looksLikeServedRequest(fields: Fields, facts: RequestFacts): boolean {
  const { hasResponse, hasResponseTime, method, url, status } = facts
  if (hasResponseTime && (hasResponse || fields.res !== undefined)) return true
  if (method === undefined || status === undefined || !(url?.startsWith('/') || facts.hasFullUrl)) return false
  // Fastify's line about an error has a request and a response too, but no duration. Its record follows.
  const isTimed = (facts.ms ?? facts.bareDuration) !== undefined
  return hasResponseTime || (hasResponse && (isTimed || !('reqId' in fields)))
}

/** pino-http logs the response's headers. */
function isEventStream(res: unknown): boolean {
  const type = isFields(res) && isFields(res.headers) ? res.headers['content-type'] : undefined
  return typeof type === 'string' && type.startsWith('text/event-stream')
}

/** A record that another logger wrote. */
function foreignRecord(line: MessageEntry, facts: RequestFacts, end: string | undefined): RecordEntry {
  const { fields } = line
  // Other loggers mean seconds or nanoseconds by `duration`. In pino-http it is `responseTime`, renamed.
  const isPino = end !== undefined || typeof fields.level === 'number'
  // Fastify says "errored" when the response broke off. pino-http, whose line has the request, says it of any 5xx.
  const failed = end === 'request errored' && (facts.status === undefined || facts.method === undefined)
  return {
    kind: 'record',
    time: line.time,
    id: line.id ?? labelledId(fields),
    fields,
    json: line.json,
    source: line.source,
    hostname: line.hostname,
    pid: line.pid,
    foreign: true,
    inferred: end === undefined,
    method: facts.method ?? '',
    path: pathOf(facts.url),
    route: facts.route,
    status: facts.status,
    outcome: end === 'request aborted' ? 'aborted' : failed ? 'failed' : 'sent',
    responseMs: undefined,
    completedMs: facts.ms ?? (isPino ? facts.bareDuration : undefined),
    weight: 1,
    duplicate: false,
    cause: undefined,
    causeDetail: undefined,
    causeMs: undefined,
    blockedBy: undefined,
    calls: callsOf(undefined),
    stallBeforeMs: undefined,
    queueMs: undefined,
    where: undefined,
    heldBy: undefined,
    profile: undefined,
    stream: facts.status === SWITCHING_PROTOCOLS || isEventStream(fields.res),
    failure: undefined,
    appError: undefined,
  }
}

function stepOf(line: MessageEntry, kind: StepEntry['kind'], foreign: boolean, facts: RequestFacts): StepEntry {
  const { time, fields, json, source, hostname, pid } = line
  const id = line.id ?? (foreign ? labelledId(fields) : undefined)
  const responseMs = durationOf(fields.responseMs)
  const method = facts.method ?? ''
  return { kind, time, id, fields, json, source, hostname, pid, foreign, method, path: pathOf(facts.url), responseMs }
}

/** Says what a JSON line is. Records are known by their fields, so renamed messages do not hide them. */
export function interpret(fields: Fields, json: string, source: string, message = likelyMessageOf(fields)): Line {
  const isTimed = durationOf(fields.completedMs) !== undefined
  const hasMethod = typeof fields.method === 'string'
  if (isTimed && hasMethod && typeof fields.outcome === 'string') {
    const isPlain = fields.reqId !== undefined && fields.pid !== undefined && fields.status !== undefined
    return recordOf(fields, json, source, isPlain ? undefined : factsIn(fields))
  }

  const event = eventOf(message)
  const facts = factsIn(fields)
  if (isTimed && event === 'completed' && facts.method !== undefined) {
    return { ...recordOf(fields, json, source, facts), method: facts.method }
  }
  const end = event?.startsWith('request ') ? event : undefined
  if (!facts.hasResponse && (end !== undefined || facts.hasResponseTime)) addFactsByShape(fields, facts)
  const { hostname, pid } = facts
  const id = nameOf(fields.reqId) ?? facts.id
  const line: MessageEntry = { kind: 'message', time: timeIn(fields), id, fields, json, source, hostname, pid }

  // What looks like a `msgPrefix` may be the application's "payment request completed", so then the fields decide.
  const isExact = event === message
  const hasRequestFields =
    facts.hasResponseTime || (facts.status ?? facts.ms ?? facts.bareDuration ?? facts.method) !== undefined
  if ((end !== undefined && isExact && hasRequestFields) || looksLikeServedRequest(fields, facts))
    return foreignRecord(line, facts, end)
  if (event === 'incoming request' && facts.url !== undefined) return stepOf(line, 'calling', true, facts)
  if (hasMethod && (event === 'calling' || event === 'response')) {
    const hasOwnFields = 'path' in fields && (event === 'calling' || 'responseMs' in fields)
    if (isExact || hasOwnFields) return stepOf(line, event, false, facts)
  }
  const stallMs = event === 'stall' ? durationOf(fields.stallMs) : undefined
  return stallMs === undefined ? line : stallOf(line, stallMs)
}
