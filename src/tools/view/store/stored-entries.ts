// Converts entries for the store. It leaves out what `tail` would not print, such as query strings and headers.

import { copyString } from '../../../record/copy.js'
import {
  type Fields,
  isFields,
  type MessageEntry,
  processOf,
  type RecordEntry,
  type StallEntry,
  type StepEntry,
} from '../../logs/entry.js'
import { errorOf, FRAME_KEYS, levelOf, messageOf, requestErrorOf } from '../../logs/parse/pino.js'
import { formatErrorChain, formatStack } from '../../logs/print/errors.js'
import { formatFields, formatMessage, safe } from '../../logs/print/message.js'
import { splitsOf } from '../../logs/splits.js'
import { errorGroupKey } from '../../logs/summary/errors.js'
import { coloursFor } from '../../terminal/text.js'
import type { StoredLine, StoredRecord, StoredStall } from './snapshot.js'

/** Roughly what the objects take on top of their text. */
const RECORD_BYTES = 300
const LINE_BYTES = 200
const MAX_DEPTH = 4

const PLAIN = coloursFor({})
/** The fields that the page shows in a place of their own. */
const PLACED = new Set([
  ...['method', 'path', 'route', 'status', 'outcome', 'responseMs', 'completedMs', 'responseTime', 'splits', 'req'],
  ...['res', 'cause', 'causeDetail', 'causeMs', 'blockedBy', 'calls', 'stallBeforeMs', 'queueMs'],
])
/** These have a place too, unless the app uses the name for a field of its own. */
const EXPLAIN_FIELDS = new Set(['where', 'profile', 'heldBy', 'stream'])

const withoutQuery = (text: string): string => (text.includes('?') ? safe(text) : text)

function splitsOnly(fields: Fields): Fields | undefined {
  if (fields.splits === undefined) return undefined
  // The usual case needs no copy.
  if (Object.values(fields.splits ?? {}).every(Number.isFinite)) return fields.splits as Fields
  const { steps, own } = splitsOf(fields)
  return Object.fromEntries([...steps, ...own].map(({ name, ms }) => [name, ms]))
}

/** Copies a value to `into`. An object is copied as its values, under names such as `user.plan`. */
function flatten(into: Fields, name: string, value: unknown, depth = 0): void {
  if (typeof value === 'string') into[name] = withoutQuery(value)
  else if (typeof value === 'number' || typeof value === 'boolean') into[name] = value
  else if (isFields(value) && depth < MAX_DEPTH) {
    for (const key of Object.keys(value)) flatten(into, `${name}.${key}`, value[key], depth + 1)
  }
}

/** The fields that the page can filter and group by, and the text of those that have no place of their own. */
function storedFields(record: RecordEntry): { fields: Fields; also: string | undefined } {
  const { hostname, pid, cause, where } = record
  const fields: Fields = { splits: splitsOnly(record.fields), hostname, pid }
  flatten(fields, 'level', record.fields.level)
  if (isFields(record.fields.err))
    for (const key of ['type', 'code']) flatten(fields, `err.${key}`, record.fields.err[key])
  if (cause !== undefined) Object.assign(fields, { cause, where })
  let also: string | undefined
  for (const key of Object.keys(record.fields)) {
    const value = record.fields[key]
    if (FRAME_KEYS.has(key) || PLACED.has(key) || (EXPLAIN_FIELDS.has(key) && record[key as 'where'])) continue
    // Other loggers keep a request's headers in objects, under names of the app's choice.
    const text = record.foreign && typeof value === 'object' ? '' : formatFields({ [key]: value }, PLACED)
    if (text === '') continue
    also = also === undefined ? text : `${also} ${text}`
    flatten(fields, key, value)
  }
  return { fields, also }
}

/** `route` is the record's own, and `source` its process. */
export function toStoredRecord(record: RecordEntry, serial: number, route: string, source: string): StoredRecord {
  const { foreign, failure } = record
  const err = requestErrorOf(record)
  const { fields, also } = storedFields(record)
  // Each property is copied by name, so that no other part of the line is stored by accident.
  return {
    kind: 'record',
    serial,
    bytes: RECORD_BYTES + record.json.length,
    time: record.time,
    id: record.id,
    fields,
    json: '',
    source,
    hostname: undefined,
    pid: undefined,
    foreign,
    method: record.method,
    path: foreign ? copyString(record.path) : record.path,
    route,
    ownRoute: route,
    status: record.status,
    outcome: record.outcome,
    responseMs: record.responseMs,
    completedMs: record.completedMs,
    weight: record.weight,
    stream: record.stream,
    duplicate: false,
    cause: record.cause,
    causeDetail: record.causeDetail,
    causeMs: record.causeMs,
    blockedBy: record.blockedBy,
    where: record.where,
    heldBy: record.heldBy,
    profile: record.profile,
    calls: record.calls,
    stallBeforeMs: record.stallBeforeMs,
    queueMs: record.queueMs,
    failure: failure && { ...failure, message: withoutQuery(failure.message) },
    errorKey: failure && errorGroupKey(failure),
    error: err === undefined ? undefined : copyString(formatErrorChain(err)),
    stack: err === undefined ? undefined : formatStack(err, PLAIN).join('\n'),
    also,
  }
}

export function toStoredStall(stall: StallEntry, serial: number): StoredStall {
  const process = { source: copyString(processOf(stall)), hostname: undefined, pid: undefined }
  const fields = { hostname: stall.hostname, pid: stall.pid }
  return { ...stall, ...process, fields, json: '', serial, bytes: RECORD_BYTES + stall.json.length }
}

export function toStoredLine(line: StepEntry | MessageEntry, id: string, serial: number, source: string): StoredLine {
  const { fields, time } = line
  const text =
    line.kind === 'message'
      ? copyString([formatMessage(fields, PLAIN), ...formatStack(errorOf(fields), PLAIN)].join('\n'))
      : safe(messageOf(fields) ?? line.kind)
  return { serial, bytes: LINE_BYTES + id.length + text.length, id, time, source, level: levelOf(fields), text }
}
