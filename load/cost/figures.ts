import type { Estimate } from '../statistics.js'
import { ContenderComparison, type Rounds } from './comparison.js'
import { CALLS, type ContenderName } from './contenders.js'

/** A figure that compares contenders. `bound` is the most that splittime allows itself. */
export interface Figure {
  name: string
  description: string
  unit: 'µs' | '×'
  /** Absent for a ratio whose divisor cannot be told from zero. */
  estimate?: Estimate
  bound?: number
  /** `met` and `missed` need the whole interval on one side of the bound. */
  verdict?: 'met' | 'missed' | 'unclear'
}

interface Definition extends Omit<Figure, 'estimate' | 'verdict'> {
  /** The contenders whose rounds are passed to `estimate`, in this order. */
  of: ContenderName[]
  estimate(compare: ContenderComparison, ...rounds: Rounds[]): Estimate | undefined
}

/** The CPU that `ours` adds, divided by what `theirs` adds to `base`. */
function share(
  name: string,
  [ours, theirs, base = 'bare', ourBase = base]: ContenderName[],
  bound?: number,
): Definition {
  return {
    name,
    description: `CPU that ${ours} adds${ourBase === base ? '' : ` over ${ourBase}`}, to that of ${theirs}`,
    unit: '×',
    bound,
    of: [ours, theirs, base, ourBase] as ContenderName[],
    estimate: (compare, a, b, below, aBelow) => compare.ratio(a, b, below, aBelow),
  }
}

/** The difference between two contenders in microseconds, divided by `count`. */
function gap(name: string, description: string, of: ContenderName[], bound?: number, count = 1): Definition {
  return { name, description, unit: 'µs', bound, of, estimate: (compare, a, b) => compare.difference(a, b, count) }
}

const DEFINITIONS: Definition[] = [
  share('to-stock', ['default', 'stock'], 0.2),
  share('to-tuned', ['default', 'tuned'], 0.45),
  share('to-fastify-metrics', ['default', 'fastify-metrics'], 1),
  share('logger-to-stock', ['logger', 'stock']),
  share('logger-quiet-to-stock', ['logger-quiet', 'stock'], 0.45),
  gap('explain', 'explain, over default', ['explain', 'default'], 5),
  share('explain-to-otel', ['explain', 'otel', 'bare', 'default'], 0.5),
  share('all-to-otel', ['explain', 'otel'], 0.5),
  share('all-to-otel-context', ['explain', 'otel-context']),
  share('awaits-to-otel', ['awaits-explain', 'awaits-otel', 'awaits'], 1),
  share('awaits-to-otel-context', ['awaits-explain', 'awaits-otel-context', 'awaits']),
  {
    name: 'each-call',
    description: 'each call that explain sees',
    unit: 'µs',
    bound: 3,
    of: ['calls-explain', 'calls', 'explain', 'default'],
    estimate: (compare, seen, unseen, on, off) => compare.excess([seen, unseen], [on, off], CALLS),
  },
  share('express-to-peers', ['express-splittime', 'express-peers', 'express'], 0.333),
  gap('values', 'a request value, over default', ['values', 'default']),
  gap('each-interceptor', 'each further sync no-op, timed', ['timed-20', 'default'], 0.5, 20),
  gap('each-async-interceptor', 'each async no-op', ['async-20', 'chain'], 0.75, 20),
  {
    name: 'scale',
    description: 'CPU of routes-1000, to routes-10',
    unit: '×',
    bound: 1.1,
    of: ['routes-1000', 'routes-10'],
    estimate: (compare, large, small) => compare.ratio(large, small),
  },
  gap('custom', 'your interceptors, over default', ['custom', 'default']),
]

export function verdictOn(estimate: Estimate | undefined, bound: number): Figure['verdict'] {
  if (estimate && estimate.high <= bound) return 'met'
  return estimate && estimate.low > bound ? 'missed' : 'unclear'
}

/** The figures whose contenders ran. Without `enoughRounds` an interval means nothing, so no verdict is given. */
export function computeFigures(cpu: Map<string, Rounds>, enoughRounds: boolean): Figure[] {
  const compare = new ContenderComparison([...cpu.values()])
  return DEFINITIONS.flatMap(({ of, estimate: compute, ...figure }) => {
    const rounds = of.map(name => cpu.get(name))
    if (!rounds.every(ran => ran !== undefined)) return []
    const estimate = compute(compare, ...rounds)
    const verdict =
      figure.bound === undefined ? undefined : verdictOn(enoughRounds ? estimate : undefined, figure.bound)
    return { ...figure, estimate, verdict }
  })
}
