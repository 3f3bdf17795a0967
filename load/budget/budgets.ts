import { withUnit } from '../../src/tools/numbers/format.js'
import { parseDuration, toNumber, UsageError } from '../../src/tools/terminal/flags.js'
import { formatErrors, formatPercent } from '../format.js'
import type { Check } from '../result.js'
import type { LoadSummary } from './request-stats.js'

export const BUDGET_KEYS = ['p50', 'p99', 'errorRate', 'throughput'] as const
export type BudgetKey = (typeof BUDGET_KEYS)[number]

/** Milliseconds, a share from 0 to 1, and requests a second. */
export type Budgets = Partial<Record<BudgetKey, number>>

export function parsePositive(place: string, text: string, most = 1_000_000): number {
  const value = toNumber(text)
  if (value > 0 && value <= most) return value
  throw new UsageError(`${place} takes a number above 0 and up to ${most}, not "${text}"`)
}

/** A bare 0.5 could mean a half or half a percent, so only 0 may go without the sign. */
function parsePercentage(place: string, text: string): number {
  const percent = toNumber(text.replace(/%\s*$/, ''))
  if (percent === 0 || (percent <= 100 && text.includes('%'))) return percent / 100
  throw new UsageError(`${place} takes a percentage from 0% to 100%, such as 0.5%, not "${text}"`)
}

interface BudgetRule {
  name: string
  limit: 'at most' | 'at least'
  parse(place: string, text: string): number
  format(value: number): string
  measured(summary: LoadSummary): number | undefined
}

const latency = (name: 'p50' | 'p99'): BudgetRule => ({
  name,
  limit: 'at most',
  parse: parseDuration,
  format: value => withUnit(value, 'ms'),
  measured: summary => summary.latency?.[`${name}Ms`].value,
})

export const RULES: Record<BudgetKey, BudgetRule> = {
  p50: latency('p50'),
  p99: latency('p99'),
  errorRate: {
    name: 'error rate',
    limit: 'at most',
    parse: parsePercentage,
    format: formatPercent,
    measured: summary => (summary.count > 0 ? summary.errorRate.value : undefined),
  },
  throughput: {
    name: 'throughput',
    limit: 'at least',
    parse: parsePositive,
    format: value => withUnit(value, 'req/s'),
    measured: summary => summary.throughput.value,
  },
}

/** A check for each budget. A budget fails when its figure could not be measured. */
export function checkBudgets(budgets: Budgets, summary: LoadSummary, request?: string): Check[] {
  return BUDGET_KEYS.flatMap(key => {
    const bound = budgets[key]
    if (bound === undefined) return []
    const { name, limit, format, measured } = RULES[key]
    const value = measured(summary)
    const causes = key === 'errorRate' && value ? ` (${formatErrors(summary.errors)})` : ''
    return {
      kind: 'budget',
      name: request === undefined ? name : `${name} of ${request}`,
      passed: value !== undefined && (limit === 'at most' ? value <= bound : value >= bound),
      detail: `${value === undefined ? 'not measured' : format(value)}${causes}, budget ${limit} ${format(bound)}`,
    }
  })
}
