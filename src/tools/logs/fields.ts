// Finds a field of a log line by its name, for `--field` and `--by`.
import { type Fields, isFields, type RecordEntry } from './entry.js'
import { routeOf } from './routes.js'

export type FieldValue = string | number | boolean

/** A field, and the whole value that it must have. */
export interface FieldCondition {
  name: string
  value: string
}

/** What every record has, whichever keys its logger uses. */
const COMMON_FIELDS = new Map<string, (record: RecordEntry) => FieldValue | undefined>([
  ['reqId', record => record.id],
  ['method', record => record.method || undefined],
  ['path', record => record.path || undefined],
  ['route', routeOf],
  ['status', record => record.status],
  ['outcome', record => record.outcome],
  ['hostname', record => record.hostname],
  ['pid', record => record.pid],
])

/** `user.plan` is the key `user.plan`, or `plan` inside `user`. Objects and `null` count as no value. */
export function fieldOf(fields: Fields, name: string): FieldValue | undefined {
  const value = Object.hasOwn(fields, name) ? fields[name] : undefined
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return value
  for (let dot = name.indexOf('.'); dot !== -1; dot = name.indexOf('.', dot + 1)) {
    const inner = fields[name.slice(0, dot)]
    const found = isFields(inner) ? fieldOf(inner, name.slice(dot + 1)) : undefined
    if (found !== undefined) return found
  }
  return undefined
}

/** As `fieldOf`, but names such as `status` and `route` also work for other loggers' records. */
export const recordFieldOf = (record: RecordEntry, name: string): FieldValue | undefined =>
  fieldOf(record.fields, name) ?? COMMON_FIELDS.get(name)?.(record)

/** Reads `NAME=VALUE`. The value may be empty, and may hold `=`. */
export function parseFieldCondition(text: string): FieldCondition | undefined {
  const equals = text.indexOf('=')
  const name = text.slice(0, Math.max(0, equals)).trim()
  return name === '' ? undefined : { name, value: text.slice(equals + 1) }
}

/** `42` matches the number and the string, and so does `42.0` the number. Neither matches 420. */
export const hasValue = (found: FieldValue | undefined, wanted: string): boolean =>
  found !== undefined &&
  (String(found) === wanted || (typeof found === 'number' && /^-?\d+\.\d+$/.test(wanted) && found === Number(wanted)))
