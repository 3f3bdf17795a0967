/** A measured value and its 95% interval. */
export interface Estimate {
  value: number
  low: number
  high: number
}

const Z = 1.96
/** The standard error of a median, relative to that of a mean, for normally distributed values. */
const MEDIAN_TO_MEAN = Math.sqrt(Math.PI / 2)
/** Student's t at 97.5%, for 1 to 10 degrees of freedom. */
const T = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228]

// Past the table, two terms of the Cornish-Fisher expansion are within 0.1%.
export const studentT = (freedom: number): number => T[freedom - 1] ?? Z + 2.372 / freedom + 2.823 / freedom ** 2

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0)

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2
}

/** Half the width of the interval of a mean of independent values; 0 when there is only one. */
export function margin(values: number[]): number {
  if (values.length < 2) return 0
  const mean = sum(values) / values.length
  const variance = sum(values.map(value => (value - mean) ** 2)) / (values.length - 1)
  return studentT(values.length - 1) * Math.sqrt(variance / values.length)
}

/** The interval of a quantile of `count` values, as the quantiles at its two ends. It assumes no distribution. */
export function quantileRange(quantile: number, count: number): [number, number] {
  const spread = Z * Math.sqrt((quantile * (1 - quantile)) / count)
  return [Math.max(0, quantile - spread), Math.min(1, quantile + spread)]
}

/**
 * The median of rounds, given in one group for each process. Rounds of one process are not independent, because
 * they share its JIT decisions and memory layout. So the interval is the wider of the rounds' own interval and the
 * margin `between` processes.
 */
export function medianOfRounds(groups: number[][], between = margin(groups.map(median))): Estimate {
  const sorted = groups.flat().sort((a, b) => a - b)
  const value = median(sorted)
  const outside = Math.max(0, Math.floor((sorted.length + 1 - Z * Math.sqrt(sorted.length)) / 2) - 1)
  return {
    value,
    low: Math.min(sorted[outside] ?? value, value - between * MEDIAN_TO_MEAN),
    high: Math.max(sorted.at(-1 - outside) ?? value, value + between * MEDIAN_TO_MEAN),
  }
}

/** A share of a count, with Wilson's interval, which is also valid for 0% and 100%. */
export function proportion(hits: number, count: number): Estimate {
  if (count === 0) return { value: 0, low: 0, high: 1 }
  const value = hits / count
  const centre = (hits + Z ** 2 / 2) / (count + Z ** 2)
  const spread = (Z * Math.sqrt(hits * (1 - value) + Z ** 2 / 4)) / (count + Z ** 2)
  return { value, low: hits === 0 ? 0 : centre - spread, high: hits === count ? 1 : centre + spread }
}

/** Combines two contenders' values round by round. */
export function paired(a: number[][], b: number[][], combine: (a: number, b: number) => number): number[][] {
  return a.map((group, process) => group.map((value, round) => combine(value, b[process]?.[round] ?? Number.NaN)))
}
