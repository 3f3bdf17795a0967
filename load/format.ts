import { formatNumber, withUnit } from '../src/tools/numbers/format.js'
import type { Column } from '../src/tools/terminal/table.js'
import type { Estimate } from './statistics.js'

export const formatInterval = ({ low, high }: Estimate): string => `${formatNumber(low)} to ${formatNumber(high)}`

export const formatEstimate = (estimate: Estimate, unit: string): string =>
  `${withUnit(estimate.value, unit)} (${formatInterval(estimate)})`

/** An ISO time to the minute, in UTC. */
export const formatTime = (iso: string): string => iso.slice(0, 16).replace('T', ' ')

export const formatPercent = (share: number): string => `${formatNumber(share * 100)}%`

/** Such as `status 500 × 3, timeout × 1`. */
export const formatErrors = (errors: Record<string, number>): string =>
  Object.entries(errors)
    .map(([cause, count]) => `${/^\d+$/.test(cause) ? 'status ' : ''}${cause} × ${formatNumber(count)}`)
    .join(', ')

export const numberColumns = (...titles: string[]): Column[] => titles.map(title => ({ title, align: 'right' }))
