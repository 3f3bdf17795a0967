import { type Colours, printable } from '../../terminal/text.js'
import type { RequestRecord } from '../entry.js'
import { splitsOf } from '../splits.js'
import { formatWaterfall } from './bars.js'
import { formatFields, formatStack } from './message.js'
import { formatClock, formatDay, formatDuration } from './units.js'

const TOLD = new Set([
  ...['method', 'path', 'route', 'status', 'outcome', 'responseMs', 'completedMs', 'stoppedBy', 'traceId'],
  ...['splits', 'err', 'req', 'res', 'responseTime'],
])

const scalar = (value: unknown): string => (typeof value === 'string' || typeof value === 'number' ? `${value}` : '')

/** All that a record says of its request: the facts, a waterfall of the splits, and the error. */
export function formatStory(record: RequestRecord, width: number, colours: Colours): string[] {
  const { fields, time, responseMs, completedMs } = record
  const facts: [string, string | undefined][] = [
    ['id', record.id],
    ['request', `${record.method} ${record.path}`.trim()],
    ['route', record.route],
    ['outcome', record.status === undefined ? record.outcome : `${record.outcome}, status ${record.status}`],
    ['stopped by', scalar(fields.stoppedBy)],
    ['began', time === undefined ? '' : `${formatDay(time - completedMs)} ${formatClock(time - completedMs)}`],
    ['response', responseMs === undefined ? '' : formatDuration(responseMs)],
    ['completed', formatDuration(completedMs)],
    ['trace', scalar(fields.traceId)],
    ['process', [record.source, scalar(fields.hostname), scalar(fields.pid)].filter(Boolean).join(' ')],
    ['also', formatFields(fields, TOLD)],
  ]
  const waterfall = formatWaterfall(splitsOf(fields), completedMs, width - 2, colours)
  const sections = [
    facts.flatMap(([name, value]) => (value ? [`${colours.dim(name.padEnd(10))}  ${printable(value)}`] : [])),
    waterfall.length > 0 ? waterfall : [colours.dim('This record has no splits.')],
    formatStack(fields.err, colours),
  ]
  return [...sections.flatMap(lines => (lines.length > 0 ? ['', ...lines.map(line => `  ${line}`)] : [])), '']
}
