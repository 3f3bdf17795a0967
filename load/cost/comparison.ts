import { type Estimate, median, medianOfRounds, studentT, sum } from '../statistics.js'

/** CPU microseconds for each request, by process and round. */
export type Rounds = number[][]

type Term = [rounds: Rounds, weight: number]
type Added = [rounds: Rounds, base: Rounds]

/** With this many processes, each comparison estimates the variation between processes from its own data. */
const MIN_UNPOOLED_PROCESSES = 6

const mean = (values: number[]): number => sum(values) / values.length

/**
 * Two processes of the same code differ, through JIT decisions and memory layout. This is the margin of error that
 * results, as a share of a contender's CPU time. A few processes of one contender are too few to estimate it, so it is
 * pooled over all contenders, by a two-way analysis of variance.
 */
function pooledProcessMargin(all: Rounds[]): number | undefined {
  const processes = all[0]?.length ?? 0
  const freedom = (all.length - 1) * (processes - 1)
  if (all.length < 2 || processes < 2 || processes >= MIN_UNPOOLED_PROCESSES) return undefined
  const logs = all.map(rounds => rounds.map(set => Math.log(median(set) || 1)))
  const centred = logs.map(row => row.map(value => value - mean(row)))
  const squares = centred.flatMap(row =>
    row.map((value, set) => (value - mean(centred.map(other => other[set] ?? 0))) ** 2),
  )
  return studentT(freedom) * Math.sqrt(sum(squares) / freedom / processes)
}

/** Compares the contenders of one run, round by round. */
export class ContenderComparison {
  readonly #processMargin: number | undefined

  constructor(all: Rounds[]) {
    this.#processMargin = pooledProcessMargin(all)
  }

  level(rounds: Rounds): Estimate {
    return this.#weighted([rounds, 1])
  }

  difference(a: Rounds, b: Rounds, divisor = 1): Estimate {
    return this.#weighted([a, 1 / divisor], [b, -1 / divisor])
  }

  /** ((a - aBase) - (b - bBase)) / divisor. */
  excess([a, aBase]: Added, [b, bBase]: Added, divisor: number): Estimate {
    return this.#weighted([a, 1 / divisor], [aBase, -1 / divisor], [b, -1 / divisor], [bBase, 1 / divisor])
  }

  /**
   * (a - aBase) / (b - base), or undefined when the divisor cannot be told from zero. The interval comes from each
   * round's distance to the ratio (the delta method), since one round's own ratio can be unbounded.
   */
  ratio(a: Rounds, b: Rounds, base: Rounds = [], aBase = base): Estimate | undefined {
    const below = this.difference(b, base)
    if (below.low <= 0) return undefined
    const value = this.difference(a, aBase).value / below.value
    const { low, high } = this.#weighted([a, 1], [aBase, -1], [b, -value], [base, value])
    return { value, low: value + Math.min(0, low) / below.value, high: value + Math.max(0, high) / below.value }
  }

  /** What `a` adds to `base`, as a share of `base`. */
  share(a: Rounds, base: Rounds): Estimate | undefined {
    return this.ratio(a, base, [], base)
  }

  /** The median of a weighted sum of contenders' rounds. */
  #weighted(first: Term, ...others: Term[]): Estimate {
    // A contender that appears twice has the same error both times, so its weights are added first.
    const weights = new Map([first])
    for (const [rounds, weight] of others) weights.set(rounds, weight + (weights.get(rounds) ?? 0))
    const terms = [...weights].filter(([rounds]) => rounds.length > 0)
    const sums = first[0].map((values, set) =>
      values.map((_, round) => sum(terms.map(([rounds, weight]) => weight * (rounds[set]?.[round] ?? 0)))),
    )
    const size = Math.hypot(...terms.map(([rounds, weight]) => weight * median(rounds.flat())))
    return medianOfRounds(sums, this.#processMargin === undefined ? undefined : this.#processMargin * size)
  }
}
