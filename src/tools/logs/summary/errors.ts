import type { Failure, RecordEntry } from '../entry.js'
import { routeOf } from '../routes.js'
import { bounded } from './costs.js'
import { isoOf } from './figures.js'
import type { Period } from './time-range.js'
import { TopK } from './top-k.js'

export const MAX_ERROR_GROUPS = 1000
const MAX_ROUTES = 10
/** An error is new if the chance that it would start so late, had it been there all along, is below this. */
const NEW_BELOW_CHANCE = 0.01

/** The parts of a message that differ from one occurrence to the next. */
const VALUES: [RegExp, string][] = [
  [/\s+/g, ' '],
  // These quotes hold a name from the code or the schema, which tells one fault from another. The rest hold data.
  [/(?<!\w|(?:reading|setting|property|constraint|column|relation|table|module) )(["'`])[^"'`\n]*\1(?!\w)/g, '?'],
  [/=\([^)]*\)/g, '=(?)'],
  [/(?<![\w.+-])[\w.+-]+@[\w.-]+/g, '?'],
  [/(?<=\/[^\s?]*)\?\w\S*/g, ''],
  // Numbers, addresses, dates and IDs. A short word with a digit, such as `utf8` or `S3`, is a name.
  [/(?<![\w-])(?:\d|(?=[\w-]{6})[\w-]*\d|[a-z]+[_-]\d)[\w-]*(?:[.:]\d\w*)*/gi, '?'],
]
const STATUS = /\b((?:status(?: code)?|HTTP) [1-5]\d\d)\b/i

export interface ErrorGroup {
  /** `null` for requests that failed with no error in the log. */
  type: string | null
  /** With `?` for each value that differs between occurrences. */
  message: string
  /** The app's line that threw it. */
  where: string | null
  count: number
  first: string | null
  last: string | null
  /** The latest request that failed with it, and that request's whole message. */
  reqId: string | null
  example: string
  /** The first ten routes that it was seen on, most frequent first. */
  routes: { method: string; route: string; count: number }[]
  /** It began during the log: it is too frequent to have been absent from the earlier part by chance. */
  isNew: boolean
  /** The same as `errorGroupKey` gives for its requests. */
  key: string
}

interface ErrorTotals extends Failure, Pick<ErrorGroup, 'key' | 'count' | 'reqId' | 'example' | 'routes'> {
  records: number
  from: number
  to: number
}

const maskValues = (text: string): string => VALUES.reduce((rest, [value, mark]) => rest.replace(value, mark), text)

/** In an outage, most errors have the same message as the one before. */
let previous = { message: '', masked: '' }

/** `User 42 not found` becomes `User ? not found`. An HTTP status is kept, as 404 and 503 are different faults. */
export function withoutValues(message: string): string {
  if (message !== previous.message) {
    const parts = message.split(STATUS).map((part, index) => (index % 2 === 0 ? maskValues(part) : part))
    previous = { message, masked: parts.join('') }
  }
  return previous.masked
}

/** Equal for the errors of one group. Outer folders are left out of the line, as they often differ between releases. */
export function errorGroupKey({ type, message, where }: Failure): string {
  const line = where?.replace(/[^\s(]*[/\\](?=[^/\\]+$)/, '')
  return `${type ?? ''}|${line ?? ''}|${withoutValues(message)}`
}

/** Failed requests, grouped by the error's type, the app's line, and the message without its values. */
export class ErrorGroups {
  readonly #groups = new TopK<ErrorTotals>(MAX_ERROR_GROUPS, group => group.count)

  get overflowed(): boolean {
    return this.#groups.overflowed
  }

  add(record: RecordEntry, failure: Failure): void {
    const key = errorGroupKey(failure)
    const group = this.#groups.at(key, () => ({
      ...{ ...failure, key, message: withoutValues(failure.message), example: failure.message },
      ...{ count: 0, records: 0, from: Infinity, to: -Infinity, reqId: null, routes: [] },
    }))
    const { time, weight } = record
    group.count += weight
    group.records++
    if (time === undefined || time >= group.to) {
      group.to = time ?? group.to
      group.reqId = record.id === undefined ? null : bounded(record.id)
      group.example = failure.message
      group.where = failure.where
    }
    if (time !== undefined && time < group.from) group.from = time

    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const known = group.routes.find(each => each.route === route && each.method === method)
    if (known) known.count += weight
    else if (group.routes.length < MAX_ROUTES) group.routes.push({ method, route, count: weight })
  }

  /** Most frequent first. */
  list(period: Period): ErrorGroup[] {
    return this.#groups
      .values()
      .map(({ type, message, where, count, from, to, reqId, example, routes, records, key }) => {
        const shareLeft = Math.max(0, period.to - from) / (period.to - period.from)
        return {
          ...{ type, message, where, count: Math.round(count), first: isoOf(from), last: isoOf(to), reqId, example },
          routes: routes.map(each => ({ ...each, count: Math.round(each.count) })).sort((a, b) => b.count - a.count),
          isNew: from <= period.to && shareLeft < 0.95 && shareLeft ** records < NEW_BELOW_CHANCE,
          key,
        }
      })
  }
}
