import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Comparison } from '../../dist/load/cost/comparison.js'
import { computeFigures } from '../../dist/load/cost/figures.js'
import { margin, medianOfRounds, proportion } from '../../dist/load/statistics.js'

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
  ])('when %s', (_name, luck, processes) => {
    const normal = normals(1)
    const rounds = truth =>
      times(processes, () => truth * (1 + luck * normal())).map(centre =>
        times(4, () => centre * (1 + 0.03 * normal())),
      )
    const runs = times(400, () => {
      const [bare, ours, theirs] = [20, 30, 60].map(rounds)
      const compare = new Comparison([bare, ours, theirs])
      return [compare.difference(ours, bare), compare.ratio(ours, theirs, bare), compare.ratio(ours, theirs)]
    })
    for (const [index, truth] of [10, 0.25, 0.5].entries()) {
      expect(runs.filter(run => run[index].low <= truth && truth <= run[index].high).length / 400).toBeGreaterThan(0.92)
    }
  })
})

test('an estimate lies inside its interval', () => {
  const group = fc.array(fc.double({ min: -100, max: 100, noNaN: true }), { minLength: 1 })
  const property = fc.property(fc.array(group, { minLength: 1 }), groups => {
    const { value, low, high } = medianOfRounds(groups)
    return low <= value && value <= high
  })
  fc.assert(property, { seed: 5 })
})

test('agrees with the tables', () => {
  expect(medianOfRounds([times(12, (_, index) => index + 1)])).toEqual({ value: 6.5, low: 3, high: 10 })
  expect(margin([1, 2, 3])).toBeCloseTo(4.303 / Math.sqrt(3))
  expect(margin(times(20, (_, index) => index))).toBeCloseTo(2.093 * Math.sqrt(35 / 20))
  expect(proportion(10, 100)).toEqual({ value: 0.1, low: expect.closeTo(0.0552, 3), high: expect.closeTo(0.1744, 3) })
})

test('figures come from the right contenders, and are judged by their whole interval', () => {
  const steady = value => times(3, () => [value, value])
  const cpu = new Map(
    Object.entries({
      bare: steady(20),
      default: steady(30),
      stock: steady(120),
      tuned: steady(30),
      logger: steady(110),
      'logger-quiet': steady(60),
      explain: steady(32),
      otel: steady(40),
      calls: steady(130),
      'calls-explain': steady(152),
      express: steady(100),
      'express-splittime': steady(115),
      'express-peers': steady(160),
      values: steady(33),
      chain: steady(22),
      'async-20': steady(42),
      'fastify-metrics': [
        [19, 21],
        [20, 22],
        [18, 20],
      ],
      'timed-20': steady(34),
      'routes-10': steady(30),
      'routes-1000': [
        [30, 31],
        [33, 33],
        [35, 36],
      ],
    }),
  )
  expect(computeFigures(cpu, true).map(({ name, estimate, verdict }) => [name, estimate?.value, verdict])).toEqual([
    ['to-stock', 0.1, 'met'],
    ['to-tuned', 1, 'missed'],
    ['to-fastify-metrics', undefined, 'unclear'],
    ['logger-to-stock', 0.9, undefined],
    ['logger-quiet-to-stock', 0.4, 'met'],
    ['explain', 2, 'met'],
    ['explain-to-otel', 0.1, 'met'],
    ['all-to-otel', 0.6, 'missed'],
    ['each-call', expect.closeTo(2), 'met'],
    ['express-to-peers', 0.25, 'met'],
    ['values', 3, undefined],
    ['each-interceptor', expect.closeTo(0.2), 'met'],
    ['each-async-interceptor', expect.closeTo(1), 'missed'],
    ['scale', 1.1, 'unclear'],
  ])
})
