import type { Estimate } from '../statistics.js'
import { Comparison, type Rounds } from './comparison.js'
import type { ContenderName } from './contenders.js'

/** A figure that compares contenders. With a `bound`, it is one that splittime must reach. */
export interface Figure {
  name: string
  description: string
  unit: 'µs' | '×'
  /** Absent when what it is divided by is lost in the noise. */
  estimate?: Estimate
  bound?: number
  /** `met` and `missed` need the whole interval on one side of the bound. */
  verdict?: 'met' | 'missed' | 'unclear'
}

interface Definition extends Omit<Figure, 'estimate' | 'verdict'> {
  of: [ContenderName, ContenderName]
  estimate(compare: Comparison, first: Rounds, second: Rounds, bare: Rounds): Estimate | undefined
}

const addedTo = (peer: ContenderName, bound: number): Definition => ({
  name: `to-${peer}`,
  description: `added CPU, to that of ${peer}`,
  unit: '×',
  bound,
  of: ['default', peer],
  estimate: (compare, ours, theirs, bare) => compare.ratio(ours, theirs, bare),
})

const DEFINITIONS: Definition[] = [
  addedTo('stock', 0.25),
  addedTo('tuned', 0.45),
  addedTo('fastify-metrics', 1),
  {
    name: 'each-interceptor',
    description: 'each further sync no-op, timed',
    unit: 'µs',
    bound: 0.5,
    of: ['timed-20', 'default'],
    estimate: (compare, twenty, none) => compare.difference(twenty, none, 20),
  },
  {
    name: 'scale',
    description: 'CPU of routes-1000, to routes-10',
    unit: '×',
    bound: 1.1,
    of: ['routes-1000', 'routes-10'],
    estimate: (compare, large, small) => compare.ratio(large, small),
  },
  {
    name: 'custom',
    description: 'your interceptors, over default',
    unit: 'µs',
    of: ['custom', 'default'],
    estimate: (compare, own, none) => compare.difference(own, none),
  },
]

function verdictOn(estimate: Estimate | undefined, bound: number): Figure['verdict'] {
  if (estimate && estimate.high <= bound) return 'met'
  return estimate && estimate.low > bound ? 'missed' : 'unclear'
}

/** The figures whose contenders ran. Without `enoughRounds` an interval means nothing, so no verdict is given. */
export function computeFigures(cpu: Map<string, Rounds>, enoughRounds: boolean): Figure[] {
  const compare = new Comparison([...cpu.values()])
  return DEFINITIONS.flatMap(({ of, estimate: compute, ...figure }) => {
    const [first, second, bare] = [...of, 'bare'].map(name => cpu.get(name))
    if (!first || !second || !bare) return []
    const estimate = compute(compare, first, second, bare)
    const verdict =
      figure.bound === undefined ? undefined : verdictOn(enoughRounds ? estimate : undefined, figure.bound)
    return { ...figure, estimate, verdict }
  })
}
