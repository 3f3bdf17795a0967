// Reads the fields that `explain` adds to a record. An app may use the same names for fields of its own, so a value
// counts only if it has the shape that splittime writes.
import { type Call, isFields, type ProfilePart } from '../entry.js'
import { amountOf, durationOf } from './values.js'

const NO_CALLS: readonly Call[] = []
const MAX_PROFILE_PARTS = 200
const MAX_FRAMES = 100
/** `function (file:line)`, `file:line`, or either one cut short. */
const CODE_LINE = /(?::\d+\)?|…)$/

export const whereOf = (value: unknown): string | undefined =>
  typeof value === 'string' && CODE_LINE.test(value.slice(-16)) ? value : undefined

/** The well-formed items of a record's `calls`. */
export function callsOf(value: unknown): readonly Call[] {
  if (!Array.isArray(value)) return NO_CALLS
  return value.filter(isFields).flatMap(({ kind, name, ...rest }) => {
    const count = amountOf(rest.count)
    const ms = durationOf(rest.ms)
    const isWhole = typeof kind === 'string' && typeof name === 'string' && count !== undefined && ms !== undefined
    return isWhole ? { kind, name, count, ms, where: whereOf(rest.where) } : []
  })
}

/** The well-formed items of a record's `profile`, if it has any. */
export function profileOf(value: unknown): readonly ProfilePart[] | undefined {
  if (!Array.isArray(value)) return undefined
  const parts = value
    .slice(0, MAX_PROFILE_PARTS)
    .filter(isFields)
    .flatMap(({ cause, stack, ...rest }) => {
      const ms = durationOf(rest.ms)
      const isStack = Array.isArray(stack) && stack.every(frame => typeof frame === 'string')
      return isStack && typeof cause === 'string' && ms !== undefined
        ? { ms, cause, stack: stack.slice(-MAX_FRAMES) }
        : []
    })
  return parts.length > 0 ? parts : undefined
}
