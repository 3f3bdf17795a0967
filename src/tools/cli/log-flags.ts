import { isatty } from 'node:tty'
import { CAUSES } from '../../record/causes.js'
import { OUTCOMES } from '../logs/entry.js'
import { type FieldCondition, parseFieldCondition } from '../logs/fields.js'
import type { LogJob } from '../logs/job.js'
import { parseWhen } from '../logs/time.js'
import { parseDuration, UsageError } from '../terminal/flags.js'

/** The flags that `tail` and `report` share. */
export const LOG_FLAGS = {
  follow: { type: 'boolean', short: 'f' },
  slow: { type: 'string' },
  status: { type: 'string', multiple: true },
  route: { type: 'string', multiple: true },
  outcome: { type: 'string', multiple: true },
  cause: { type: 'string', multiple: true },
  since: { type: 'string' },
  until: { type: 'string' },
  exclude: { type: 'string', multiple: true },
  field: { type: 'string', multiple: true },
  json: { type: 'boolean' },
} as const

export const FILTER_HELP = `Filters (a request must pass all that are given):
  --slow DURATION   took at least this long, such as 250ms
  --status CODES    such as 5xx, 404 or 4xx,5xx
  --route PATTERN   a route or a path, such as /student/:id or '/api/**'
  --exclude PATTERN leaves out what --route would keep, such as /health
  --field NAME=VALUE
                    a field's whole value, such as userId=42 or user.plan=pro
  --outcome NAMES   ${OUTCOMES.join(', ')}
  --cause NAMES     why it was slow, as the explain option found:
                    ${CAUSES.slice(0, 5).join(', ')},
                    ${CAUSES.slice(5).join(', ')}
  --since WHEN      such as 10m, 2025-03-01 or 2025-03-01T14:00Z; local time
                    unless it names a zone
  --until WHEN      before this time`

interface LogValues {
  follow?: boolean
  slow?: string
  status?: string[]
  route?: string[]
  outcome?: string[]
  cause?: string[]
  since?: string
  until?: string
  exclude?: string[]
  field?: string[]
}

function parseList(flag: string, texts: string[] | undefined, valid: RegExp, wanted: string): string[] | undefined {
  return texts
    ?.flatMap(text => text.split(','))
    .map(text => {
      const item = text.trim().toLowerCase()
      if (!valid.test(item)) throw new UsageError(`${flag} takes ${wanted}, not "${text}"`)
      return item
    })
}

const parseNames = (flag: string, texts: string[] | undefined, names: readonly string[]): string[] | undefined =>
  parseList(flag, texts, new RegExp(`^(${names.join('|')})$`), names.join(', '))

function parseRoute(flag: string, text: string): string {
  if (/^[/*(]/.test(text)) return text
  throw new UsageError(`${flag} takes a route or path that starts with /, such as /student/:id, not "${text}"`)
}

function parseField(text: string): FieldCondition {
  const condition = parseFieldCondition(text)
  if (condition) return condition
  throw new UsageError(`--field takes NAME=VALUE, such as userId=42 or user.plan=pro, not "${text}"`)
}

function parseMoment(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined
  const { time, problem } = parseWhen(text, Date.now())
  if (time !== undefined) return time
  throw new UsageError(
    `${flag} takes a duration such as 10m, or a time such as 2025-03-01T14:00, not "${text}". ${problem}`,
  )
}

export function parseLogJob(values: LogValues, files: string[]): LogJob {
  const filter = {
    slowMs: values.slow === undefined ? undefined : parseDuration('--slow', values.slow),
    statuses: parseList(
      '--status',
      values.status,
      /^[1-9](\d\d|\dx|xx)$/,
      'a status such as 404 or a class such as 5xx',
    ),
    routes: values.route?.map(text => parseRoute('--route', text)),
    excludes: values.exclude?.map(text => parseRoute('--exclude', text)),
    fields: values.field?.map(parseField),
    outcomes: parseNames('--outcome', values.outcome, OUTCOMES),
    causes: parseNames('--cause', values.cause, CAUSES),
    since: parseMoment('--since', values.since),
    until: parseMoment('--until', values.until),
  }
  if ((filter.since ?? -Infinity) >= (filter.until ?? Infinity)) {
    throw new UsageError(`--until "${values.until}" must be later than --since "${values.since}"`)
  }
  if (files.length === 0 && isatty(0)) throw new UsageError('name a log file, or pipe a log in')
  return { files: [...new Set(files)], follow: values.follow === true, filter }
}
