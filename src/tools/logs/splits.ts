import { type Fields, isFields } from './entry.js'
import { durationOf } from './parse/values.js'

export type Phase = 'before' | 'body' | 'handler' | 'after' | 'write'

export interface SplitTime {
  name: string
  ms: number
}

export interface Splits {
  /** splittime's own: one after another, adding up to the whole request. */
  steps: (SplitTime & { phase: Phase })[]
  /** The application's: they overlap the steps, and their start is not logged. */
  own: SplitTime[]
}

const PHASES = new Map<string, Phase>([
  ['hooks', 'before'],
  ['body', 'body'],
  ['handler', 'handler'],
  ['render', 'after'],
  ['write', 'write'],
])

function phaseOf(name: string): Phase | undefined {
  if (name.endsWith('.preHandle')) return 'before'
  if (name.endsWith('.postHandle') || name.endsWith('.afterCompletion')) return 'after'
  return PHASES.get(name)
}

export function splitsOf(fields: Fields): Splits {
  const splits: Splits = { steps: [], own: [] }
  if (!isFields(fields.splits)) return splits
  for (const [name, value] of Object.entries(fields.splits)) {
    const ms = durationOf(value)
    if (ms === undefined) continue
    const phase = phaseOf(name)
    if (phase) splits.steps.push({ name, ms, phase })
    else splits.own.push({ name, ms })
  }
  return splits
}

export const totalOf = (splits: SplitTime[]): number => splits.reduce((sum, split) => sum + split.ms, 0)

export function longestOf(splits: SplitTime[]): SplitTime | undefined {
  return splits.reduce<SplitTime | undefined>(
    (longest, split) => (longest && longest.ms >= split.ms ? longest : split),
    undefined,
  )
}
