import { toMicrosecond } from '../record/record.js'

const HEADER = /^(?:t=)?(\d{10,19}(?:\.\d{1,9})?)$/
/** For seconds, milliseconds, microseconds and nanoseconds. Only one of them gives a time near today. */
const TO_MS = [1000, 1, 1e-3, 1e-6]
const MAX_MS = 3_600_000

/** From a proxy's `X-Request-Start` to the request's arrival. A time in the future means that the clocks disagree. */
export function queueTime(header: string | string[] | undefined, arrivedAt: number): number | undefined {
  const sent = typeof header === 'string' ? HEADER.exec(header)?.[1] : undefined
  if (sent === undefined) return undefined
  // The wall clock is read in whole milliseconds, so a wait can come out just below zero.
  const ms = TO_MS.map(factor => arrivedAt - Number(sent) * factor).find(ms => ms > -1 && ms < MAX_MS)
  return ms === undefined ? undefined : toMicrosecond(Math.max(0, ms))
}
