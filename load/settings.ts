import { parseDuration, parseInteger, UsageError } from '../src/tools/terminal/flags.js'

const DAY_MS = 86_400_000

/** How long something runs, in milliseconds. */
export function parseSpan(place: string, text: string): number {
  const ms = parseDuration(place, text)
  if (ms >= 10 && ms <= DAY_MS) return ms
  throw new UsageError(`${place} takes a duration from 10ms to 24h, not "${text}"`)
}

export const parseConnections = (place: string, text: string): number => parseInteger(place, text, 1, 10_000)

export function parseWarmup(place: string, text: string): number {
  return parseInteger(`${place}, which counts requests,`, text, 0, 10_000_000)
}
