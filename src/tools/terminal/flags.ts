import { type ParseArgsConfig, parseArgs } from 'node:util'

/** The command was called wrongly: it ends with this message and exit code 2. */
export class UsageError extends Error {}

type Options = NonNullable<ParseArgsConfig['options']>
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>

/** Node's `parseArgs`, with its complaints as usage errors. */
export function parseFlags<const T extends Options>(args: string[], options: T): Parsed<T> {
  try {
    return parseArgs({ args, options, allowPositionals: true })
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\. To specify a positional.*/s, ''))
  }
}

const UNITS_MS: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

/** Milliseconds from `250ms`, `1.5s`, `10m` and the like. A bare number is refused: its unit would be a guess. */
export function parseDuration(flag: string, text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]+)$/.exec(text.trim()) ?? []
  const factor = Object.hasOwn(UNITS_MS, unit) ? UNITS_MS[unit] : undefined
  if (factor === undefined) {
    throw new UsageError(`${flag} takes a duration with a unit, such as 250ms, 30s or 10m, not "${text}"`)
  }
  return Number(amount) * factor
}

export function parseInteger(flag: string, text: string, least: number, most: number): number {
  const value = /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN
  if (value >= least && value <= most) return value
  throw new UsageError(`${flag} takes a whole number from ${least} to ${most}, not "${text}"`)
}
