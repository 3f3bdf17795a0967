// Entries as the store holds them: without what `tail` would not print, such as query strings and headers.

import { copyString } from '../../../record/copy.js'
import {
  type Fields,
  type MessageEntry,
  processOf,
  type RecordEntry,
  type StallEntry,
  type StepEntry,
} from '../../logs/entry.js'
import { errorOf, levelOf, messageOf } from '../../logs/parse/pino.js'
import { formatErrorChain, formatStack } from '../../logs/print/errors.js'
import { formatFields, formatMessage, safe } from '../../logs/print/message.js'
import { splitsOf } from '../../logs/splits.js'
import { coloursFor } from '../../terminal/text.js'
import type { StoredLine, StoredRecord, StoredStall } from './snapshot.js'

/** Roughly what the objects take on top of their text. */
const RECORD_BYTES = 300
const LINE_BYTES = 200

const PLAIN = coloursFor({})
const NO_FIELDS: Fields = {}
/** The fields that the page has a place for. */
const PLACED = new Set([
  ...['method', 'path', 'route', 'status', 'outcome', 'responseMs', 'completedMs', 'responseTime', 'splits', 'req'],
  ...['res', 'cause', 'causeDetail', 'causeMs', 'blockedBy', 'calls', 'stallBeforeMs', 'queueMs'],
])

function splitsOnly(fields: Fields): Fields {
  if (fields.splits === undefined) return NO_FIELDS
  // The usual case needs no copy.
  if (Object.values(fields.splits ?? {}).every(Number.isFinite)) return { splits: fields.splits }
  const { steps, own } = splitsOf(fields)
  return { splits: Object.fromEntries([...steps, ...own].map(({ name, ms }) => [name, ms])) }
}

/** Other loggers keep a request's headers in objects, under names of the app's choice. */
const scalarsOf = (fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => typeof value !== 'object'))

/** `route` is the record's own, and `source` its process. */
export function toStoredRecord(record: RecordEntry, serial: number, route: string, source: string): StoredRecord {
  const { fields, foreign } = record
  const err = errorOf(fields)
  const also = formatFields(foreign ? scalarsOf(fields) : fields, PLACED)
  // Each property by name, so that nothing of the line comes along unseen.
  return {
    kind: 'record',
    serial,
    bytes: RECORD_BYTES + record.json.length,
    time: record.time,
    id: record.id,
    fields: splitsOnly(fields),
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
    ownWeight: record.weight,
    standsFor: 1,
    duplicate: false,
    cause: record.cause,
    causeDetail: record.causeDetail,
    causeMs: record.causeMs,
    blockedBy: record.blockedBy,
    calls: record.calls,
    stallBeforeMs: record.stallBeforeMs,
    queueMs: record.queueMs,
    failure: record.failure,
    error: err === undefined ? undefined : copyString(formatErrorChain(err)),
    stack: err === undefined ? undefined : formatStack(err, PLAIN).join('\n'),
    also: also || undefined,
  }
}

export function toStoredStall(stall: StallEntry, serial: number): StoredStall {
  const process = { source: copyString(processOf(stall)), hostname: undefined, pid: undefined }
  return { ...stall, ...process, fields: NO_FIELDS, json: '', serial, bytes: RECORD_BYTES + stall.json.length }
}

export function toStoredLine(line: StepEntry | MessageEntry, id: string, serial: number, source: string): StoredLine {
  const { fields, time } = line
  const text =
    line.kind === 'message'
      ? copyString([formatMessage(fields, PLAIN), ...formatStack(errorOf(fields), PLAIN)].join('\n'))
      : safe(messageOf(fields) ?? line.kind)
  return { serial, bytes: LINE_BYTES + id.length + text.length, id, time, source, level: levelOf(fields), text }
}
