// A change in words, for the terminal and the page.
import { formatDuration, formatShare } from '../../numbers/format.js'
import type { Change } from '../changes/change.js'

/** Such as `p50 20.0ms → 80.0ms`, `p99 45.0ms → 1.20s (only the slowest requests)` or `errors 0% → 35.0%`. */
export function describeChange({ figure, before, after }: Change): string {
  if (figure === 'errorRate') return `errors ${formatShare(before.errorRate)} → ${formatShare(after.errorRate)}`
  const move = `${figure.slice(0, 3)} ${formatDuration(before[figure])} → ${formatDuration(after[figure])}`
  return figure === 'p50Ms' ? move : `${move} (only the slowest requests)`
}
