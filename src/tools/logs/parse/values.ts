const LATEST_TIME = 253_402_300_799_999
const LONGEST_MS = 2 ** 31

export const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

/** A name that may be logged as a number, such as an ID. */
export const nameOf = (value: unknown): string | undefined =>
  typeof value === 'number' ? String(value) : textOf(value)

/** A quantity. Log shippers sometimes turn numbers into strings. */
export function amountOf(value: unknown, most = Number.MAX_SAFE_INTEGER): number | undefined {
  const amount = typeof value === 'string' && value !== '' ? Number(value) : value
  return typeof amount === 'number' && amount >= 0 && amount <= most ? amount : undefined
}

export const durationOf = (value: unknown): number | undefined => amountOf(value, LONGEST_MS)

/** Milliseconds since the epoch, from an ISO time or from an epoch time in any unit. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value === 'string' && /^\d{4}-/.test(value)) return amountOf(Date.parse(value), LATEST_TIME)
  const epoch = amountOf(value, LATEST_TIME * 1e6)
  if (epoch === undefined) return undefined
  if (epoch < 1e11) return epoch * 1000
  if (epoch < 1e14) return epoch
  return epoch < 1e17 ? epoch / 1000 : epoch / 1e6
}
