import { verdictOn } from '../../load/cost/figures.js'
import type { Estimate } from '../../load/statistics.js'
import { formatTable } from '../../src/tools/terminal/table.js'
import { coloursFor } from '../../src/tools/terminal/text.js'

/** One line of the benchmark's table. */
export interface Measurement {
  label: string
  unit: string
  /** Absent for a ratio whose divisor cannot be told from zero. */
  estimate: Estimate | undefined
  /** The same cost as a share of the app's own. */
  share?: Estimate
  /** The most that it may be. */
  bound?: number
  goal?: number
}

export interface MeasurementGroup {
  title: string
  measurements: Measurement[]
}

/** With fewer values, an interval means too little for a verdict. */
export const MIN_ROUNDS = 3

const digitsFor = (value: number): number => (Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 5 ? 1 : 2)

function formatWithInterval({ value, low, high }: Estimate, unit: string): string {
  const [middle, from, to] = [value, low, high].map(number => number.toFixed(digitsFor(value)))
  return `${middle}${unit.startsWith('%') || unit === '' ? '' : ' '}${unit} (${from} to ${to})`
}

export const toPercent = ({ value, low, high }: Estimate): Estimate => ({
  value: value * 100,
  low: low * 100,
  high: high * 100,
})

/** A bound or a goal is `met` or `missed` only when `judge` is set and the whole interval is on one side of it. */
export function formatGroups(groups: MeasurementGroup[], judge: boolean): string {
  const rows = groups.flatMap(({ title, measurements }) => [
    [title],
    ...measurements.map(({ label, unit, estimate, share, bound, goal }) => [
      `  ${label}`,
      estimate ? formatWithInterval(estimate, unit) : 'within noise',
      share ? formatWithInterval(toPercent(share), '%') : '',
      ...[bound, goal].map(limit =>
        limit === undefined ? '' : `${limit} ${verdictOn(judge ? estimate : undefined, limit)}`,
      ),
    ]),
  ])
  const columns = ['', 'median (95% interval)', 'share of the app alone', 'bound', 'goal'].map(title => ({ title }))
  return formatTable(columns, rows, coloursFor(process.stdout))
}
