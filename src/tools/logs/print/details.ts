import { formatClock, formatCount, formatDay, formatDuration } from '../../numbers/format.js'
import { type Column, formatTable } from '../../terminal/table.js'
import { type Colours, printable } from '../../terminal/text.js'
import { processOf, type RecordEntry } from '../entry.js'
import { requestErrorOf } from '../parse/pino.js'
import { nameOf } from '../parse/values.js'
import { splitsOf } from '../splits.js'
import { formatWaterfall } from './bars.js'
import { formatStack } from './errors.js'
import { formatFields } from './message.js'
import { formatProfile } from './profile.js'

const SHOWN_BY_NAME = new Set([
  ...['method', 'path', 'route', 'status', 'outcome', 'responseMs', 'completedMs', 'stoppedBy', 'traceId'],
  ...['splits', 'req', 'res', 'responseTime'],
  ...['cause', 'causeDetail', 'causeMs', 'blockedBy', 'calls', 'stallBeforeMs', 'queueMs'],
])

const CALL_COLUMNS: Column[] = [
  { title: 'time', align: 'right' },
  { title: 'calls', align: 'right' },
  { title: 'kind' },
  { title: 'name', shrinks: true },
]

/** An app may have fields of these names with a meaning of its own. Those are shown with its other fields. */
const findingFieldsOf = (record: RecordEntry): string[] =>
  (['where', 'heldBy', 'profile', 'stream'] as const).filter(name => record[name])

function formatCalls({ calls }: RecordEntry, width: number, colours: Colours): string[] {
  const rows = calls.flatMap(({ ms, count, kind, name, where }) => [
    [formatDuration(ms), formatCount(count), kind, name],
    ...(where === undefined ? [] : [['', '', '', `  at ${where}`]]),
  ])
  return rows.length === 0 ? [] : formatTable(CALL_COLUMNS, rows, colours, width).slice(0, -1).split('\n')
}

/** Everything in a record: its fields, a waterfall of the splits, the profile, the calls and the error. */
export function formatDetails(record: RecordEntry, width: number, colours: Colours): string[] {
  const { fields, time, responseMs, completedMs, cause, causeMs, stallBeforeMs, queueMs } = record
  const began = time === undefined || completedMs === undefined ? undefined : time - completedMs
  const facts: [string, string | undefined][] = [
    ['id', record.id],
    ['request', `${record.method} ${record.path}`.trim()],
    ['route', record.route],
    ['outcome', record.status === undefined ? record.outcome : `${record.outcome}, status ${record.status}`],
    ['stream', record.stream ? 'yes: its time is how long it stayed open' : ''],
    ['stopped by', nameOf(fields.stoppedBy)],
    ['began', began === undefined ? '' : `${formatDay(began)} ${formatClock(began)}`],
    ['queued', queueMs === undefined ? '' : `${formatDuration(queueMs)} before that`],
    ['stall', stallBeforeMs === undefined ? '' : `it may have waited up to ${formatDuration(stallBeforeMs)} unseen`],
    ['response', responseMs === undefined ? '' : formatDuration(responseMs)],
    ['completed', formatDuration(completedMs)],
    ['cause', cause && (causeMs === undefined ? cause : `${cause}, for ${formatDuration(causeMs)}`)],
    ['detail', record.causeDetail],
    ['where', record.where],
    ['blocked by', record.blockedBy],
    ['held by', record.heldBy],
    ['trace', nameOf(fields.traceId)],
    ['process', processOf(record)],
    ['also', formatFields(fields, new Set([...SHOWN_BY_NAME, ...findingFieldsOf(record)]))],
  ]
  const waterfall = formatWaterfall(splitsOf(fields), completedMs ?? 0, width - 2, colours)
  const sections = [
    facts.flatMap(([name, value]) => (value ? [`${colours.dim(name.padEnd(10))}  ${printable(value)}`] : [])),
    waterfall.length > 0 ? waterfall : [colours.dim('This record has no splits.')],
    record.profile ? formatProfile(record.profile, width - 2, colours) : [],
    formatCalls(record, width - 2, colours),
    formatStack(requestErrorOf(record), colours),
  ]
  return [...sections.flatMap(lines => (lines.length > 0 ? ['', ...lines.map(line => `  ${line}`)] : [])), '']
}
