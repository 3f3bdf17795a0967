/** Three significant digits and a unit, in at most six characters: `0.42ms`, `123ms`, `1.50s`, `12.5m`. Unknown is `?`. */
export function formatDuration(ms: number | null | undefined): string {
  if (ms === null || ms === undefined) return '?'
  if (ms < 999.5) return `${threeDigits(ms)}ms`
  if (ms < 99_950) return `${threeDigits(ms / 1000)}s`
  return ms < 5_997_000 ? `${threeDigits(ms / 60_000)}m` : `${threeDigits(ms / 3_600_000)}h`
}

function threeDigits(exact: number): string {
  // 10.45 is a hair less in binary, and would round down here but up in the page's charts.
  const value = exact + 1e-9
  if (value < 9.995) return value.toFixed(2)
  return value.toFixed(value < 99.95 ? 1 : 0)
}

/** A share from 0 to 1. A rare error never rounds to none, nor nearly all to all. */
export function formatShare(share: number | null): string {
  if (share === null) return '?'
  if (share === 0 || share === 1) return `${share * 100}%`
  return share < 0.0005 ? '<0.1%' : `${Math.min(99.9, share * 100).toFixed(1)}%`
}

/** Adds commas. `toLocaleString` would too, but its first call takes 15 ms. */
const groupThousands = (value: number): string =>
  String(value).replace(/\d+/, whole => whole.replace(/\B(?=(\d{3})+$)/g, ','))

/** A count, which may have a fraction when records are sampled: 12,345 or 2.5. */
export const formatCount = (count: number): string => groupThousands(Number(count.toFixed(3)))

export const countOf = (count: number, noun: string, plural = `${noun}s`): string =>
  `${formatCount(count)} ${count === 1 ? noun : plural}`

/** A measured value, with three significant digits but every digit before the point: 0.0123, 1.23, 12,345. */
export const formatNumber = (value: number): string =>
  groupThousands(Number(Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3)))

export const withUnit = (value: number, unit: string): string => `${formatNumber(value)} ${unit}`.trimEnd()

const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0')

/** `14:03:07.250`, in local time. */
export function formatClock(time: number): string {
  const date = new Date(time)
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}.${pad(date.getMilliseconds(), 3)}`
}

/** `2025-03-01`, in local time. */
export function formatDay(time: number): string {
  const date = new Date(time)
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`
}

export const formatMoment = (time: number): string => `${formatDay(time)} ${formatClock(time).slice(0, 8)}`
