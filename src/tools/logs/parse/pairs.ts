import { isFields } from '../entry.js'

const DEEPEST = 8
const TYPED = ['stringValue', 'intValue', 'doubleValue', 'boolValue', 'kvlistValue']

const isPair = (item: unknown): item is { key?: string; field?: string; value: unknown } =>
  isFields(item) && 'value' in item && typeof (item.key ?? item.field) === 'string' && Object.keys(item).length === 2

/**
 * Plain JSON for an object that is spelled as a list of `{ key, value }` or `{ field, value }`, with values such as
 * `{ intValue }`, as in OTLP and CloudWatch Logs Insights. Anything else comes back as it is.
 */
export function untyped(value: unknown, depth = 0): unknown {
  if (depth > DEEPEST) return value
  if (Array.isArray(value)) {
    if (value.length === 0 || !value.every(isPair)) return value
    const fields = Object.fromEntries(value.map(pair => [pair.key ?? pair.field, untyped(pair.value, depth + 1)]))
    // Where keys repeat, it is a list of events after all.
    return Object.keys(fields).length === value.length ? fields : value
  }
  if (!isFields(value)) return value
  const inner = value[TYPED.find(type => type in value) ?? '']
  return isFields(inner) ? untyped(inner.values, depth + 1) : (inner ?? value)
}
