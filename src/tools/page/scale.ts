/** Maps values to pixels, and names the round values worth a grid line. */
export interface Scale {
  ticks: number[]
  at(value: number): number
}

const TICKS_WANTED = 5

function finite(values: (number | undefined)[]): number[] {
  return values.filter((value): value is number => Number.isFinite(value))
}

const pixel = (from: number, to: number, share: number): number => Math.round((from + (to - from) * share) * 10) / 10

/** A scale that includes zero, so that lengths compare, and ends on round values. */
export function linearScale(values: (number | undefined)[], from: number, to: number): Scale {
  const least = finite(values).reduce((a, b) => Math.min(a, b), 0)
  const most = finite(values).reduce((a, b) => Math.max(a, b), 0)
  const rough = (most - least || 1) / TICKS_WANTED
  const magnitude = 10 ** Math.floor(Math.log10(rough))
  const step = magnitude * ([1, 2, 5].find(factor => factor * magnitude >= rough) ?? 10)
  // A value just below zero gets the room it needs, not a whole step.
  const low = least > -step / 2 ? least : Math.floor(least / step) * step
  const high = Math.max(Math.ceil(most / step) * step, low + step)
  const ticks: number[] = []
  for (let index = Math.ceil(low / step); index * step <= high + step / 1e6; index++) ticks.push(index * step + 0)
  return { ticks, at: value => pixel(from, to, (value - low) / (high - low)) }
}

/** A logarithmic scale over the positive values, with ticks at 1, 2 and 5, or at powers of ten when it is long. */
export function logScale(values: (number | undefined)[], from: number, to: number): Scale {
  const positive = finite(values).filter(value => value > 0)
  const least = positive.reduce((a, b) => Math.min(a, b), positive[0] ?? 1)
  const most = positive.reduce((a, b) => Math.max(a, b), least)
  const factors = most / least > 1000 ? [1] : [1, 2, 5]
  const round: number[] = []
  for (let power = Math.floor(Math.log10(least)) - 1; power <= Math.ceil(Math.log10(most)) + 1; power++) {
    round.push(...factors.map(factor => factor * 10 ** power))
  }
  const low = round.findLast(tick => tick <= least) ?? least
  const high = round.find(tick => tick >= most && tick > low) ?? most
  return {
    ticks: round.filter(tick => tick >= low && tick <= high),
    at: value => pixel(from, to, Math.log(Math.max(value, low) / low) / Math.log(high / low)),
  }
}

/** Three significant digits, but every digit before the point: 0.0123, 1.23, 12,345. */
export function formatNumber(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }
  return (value + 0).toLocaleString('en-US', digits)
}
