import { type Call, isFields } from '../entry.js'
import { amountOf, durationOf } from './values.js'

const NONE: readonly Call[] = []

/** The well-formed items of a record's `calls`. */
export function callsOf(value: unknown): readonly Call[] {
  if (!Array.isArray(value)) return NONE
  return value.filter(isFields).flatMap(({ kind, name, ...figures }) => {
    const count = amountOf(figures.count)
    const ms = durationOf(figures.ms)
    const isWhole = typeof kind === 'string' && typeof name === 'string' && count !== undefined && ms !== undefined
    return isWhole ? { kind, name, count, ms } : []
  })
}
