import { isFields } from '../entry.js'
import { parseTime } from '../time.js'

const LATEST_TIME = 253_402_300_799_999
/** In seconds. Anything less is a count from the start of a process, and not a date. */
const EARLIEST_EPOCH = 1e8
const MAX_MS = 2 ** 31
const UNITS_MS = new Map(Object.entries({ ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1000 }))
/** As `toISOString` writes it, on a day that every month has. `Date.parse` reads these several times faster. */
const PLAIN_ISO = /^\d{4}-\d\d-(?:[01]\d|2[0-8])T[\d:.]+Z$/

export const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

/** A name that may be logged as a number, such as an ID. */
export const nameOf = (value: unknown): string | undefined =>
  typeof value === 'number' ? String(value) : textOf(value)

/** A quantity. Log shippers sometimes turn numbers into strings. */
export function amountOf(value: unknown, most = Number.MAX_SAFE_INTEGER): number | undefined {
  const amount = typeof value === 'string' && value.trim() !== '' ? Number(value) : value
  return typeof amount === 'number' && amount >= 0 && amount <= most ? amount : undefined
}

export const durationOf = (value: unknown): number | undefined => amountOf(value, MAX_MS)

export function statusOf(value: unknown): number | undefined {
  const status = amountOf(value, 999)
  return status !== undefined && status >= 100 ? status : undefined
}

/** Milliseconds from `{ seconds, nanos }`, as Protocol Buffers spell both times and durations. */
function fromSeconds(value: unknown): number | undefined {
  if (!isFields(value) || (value.seconds ?? value.nanos) === undefined) return undefined
  return (amountOf(value.seconds ?? 0) ?? Number.NaN) * 1000 + (amountOf(value.nanos ?? value.nanoseconds) ?? 0) / 1e6
}

/** Milliseconds from a duration that names its unit, such as `0.25s`, or from a bare number if `unitMs` is known. */
export function measureOf(value: unknown, unitMs: number | undefined): number | undefined {
  if (typeof value === 'object') return durationOf(fromSeconds(value))
  const named = typeof value === 'string' ? /^([\d.]+) ?([nuµm]?s)$/.exec(value) : null
  const factor = named ? UNITS_MS.get(named[2] ?? '') : unitMs
  const amount = amountOf(named ? named[1] : value)
  if (amount === undefined || factor === undefined) return undefined
  return durationOf(factor === 1 ? amount : Math.round(amount * factor * 1e6) / 1e6)
}

/** Milliseconds since the epoch, from a date, or from an epoch time in any unit. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value === 'object') return amountOf(fromSeconds(value), LATEST_TIME)
  if (typeof value === 'string' && Number.isNaN(Number(value))) {
    return amountOf(PLAIN_ISO.test(value) ? Date.parse(value) : parseTime(value).time, LATEST_TIME)
  }
  const epoch = amountOf(value, LATEST_TIME * 1e6)
  if (epoch === undefined || epoch < EARLIEST_EPOCH) return undefined
  if (epoch < 1e11) return Math.round(epoch * 1000)
  if (epoch < 1e14) return epoch
  return epoch < 1e17 ? epoch / 1000 : epoch / 1e6
}
