import { type ParseArgsConfig, parseArgs } from 'node:util'

/** A mistake in the command line. The command prints the message and exits with code 2. */
export class UsageError extends Error {}

type Options = NonNullable<ParseArgsConfig['options']>
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>

/** Node's `parseArgs`, throwing UsageError. */
export function parseFlags<const T extends Options>(args: string[], options: T): Parsed<T> {
  try {
    return parseArgs({ args, options, allowPositionals: true })
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\. To specify a positional.*/s, ''))
  }
}

/** Parses a non-negative number such as `200`, `200.0`, `.5` or `2e3`. Returns NaN for anything else. */
export function toNumber(text: string): number {
  const value = /^\+?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : Number.NaN
  return Number.isFinite(value) ? value : Number.NaN
}

const UNITS_MS: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

/** Milliseconds from `250ms`, `1.5s`, `10m` and the like. A bare number is refused: its unit would be a guess. */
export function parseDuration(flag: string, text: string): number {
  const [, amount = '', unit = ''] = /^(.*?)([a-z]+)$/.exec(text.trim()) ?? []
  const factor = Object.hasOwn(UNITS_MS, unit) ? UNITS_MS[unit] : undefined
  if (factor === undefined || Number.isNaN(toNumber(amount))) {
    throw new UsageError(`${flag} takes a duration with a unit, such as 250ms, 30s or 10m, not "${text}"`)
  }
  return toNumber(amount) * factor
}

export function parseInteger(flag: string, text: string, least: number, most: number): number {
  const value = toNumber(text)
  // Reject "1.000": in many countries it means a thousand.
  if (Number.isInteger(value) && value >= least && value <= most && !text.trim().endsWith('.000')) return value
  throw new UsageError(`${flag} takes a whole number from ${least} to ${most}, not "${text}"`)
}
