import { describe, expect, test } from 'vitest'
import { ContenderComparison } from '../../../dist/load/cost/comparison.js'

/** Normal deviates from a fixed seed. */
function normals(seed) {
  const uniform = () => {
    seed = (seed * 48271) % 2147483647
    return seed / 2147483647
  }
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform())
}

const times = (count, make) => Array.from({ length: count }, make)

describe('an interval holds the truth about 95 times in 100, or more', () => {
  test.each([
    ['rounds alone vary', 0, 3],
    ['a few processes differ more than rounds do', 0.08, 3],
    ['many processes do', 0.08, 8],
  ])('when %s', (_name, processSpread, processes) => {
    const normal = normals(1)
    const rounds = truth =>
      times(processes, () => truth * (1 + processSpread * normal())).map(centre =>
        times(4, () => centre * (1 + 0.03 * normal())),
      )
    const runs = times(400, () => {
      const [bare, ours, theirs] = [20, 30, 60].map(rounds)
      const compare = new ContenderComparison([bare, ours, theirs])
      return [
        compare.difference(ours, bare),
        compare.ratio(ours, theirs, bare),
        compare.ratio(ours, theirs),
        compare.share(theirs, bare),
      ]
    })
    for (const [index, truth] of [10, 0.25, 0.5, 2].entries()) {
      expect(runs.filter(run => run[index].low <= truth && truth <= run[index].high).length / 400).toBeGreaterThan(0.92)
    }
  })
})
