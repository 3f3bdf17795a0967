import fc from 'fast-check'
import { expect, test } from 'vitest'
import { intersection, length, overlap, union, without } from '../../dist/src/explain/spans.js'

const spans = fc.array(
  fc.tuple(fc.nat(30), fc.nat(10)).map(([from, ms]) => ({ from, to: from + ms })),
  { maxLength: 6 },
)
const moments = list =>
  [...new Set(list.flatMap(({ from, to }) => Array.from({ length: to - from }, (_, at) => from + at)))].sort(
    (a, b) => a - b,
  )

test('a span inside another does not shorten it, and spans that touch become one', () => {
  expect(
    union([
      { from: 2, to: 3 },
      { from: 0, to: 10 },
      { from: 10, to: 12 },
      { from: 20, to: 20 },
    ]),
  ).toEqual([{ from: 0, to: 12 }])
})

test('each operation agrees with sets of whole milliseconds', () => {
  const property = fc.property(spans, spans, (some, others) => {
    const [a, b] = [union(some), union(others)]
    const shared = moments(some).filter(moment => moments(others).includes(moment))
    expect(moments(a)).toEqual(moments(some))
    expect(length(a)).toBe(moments(some).length)
    expect(moments(without(a, b))).toEqual(moments(some).filter(moment => !shared.includes(moment)))
    expect(moments(intersection(a, b))).toEqual(shared)
    expect(overlap(a, b)).toBe(shared.length)
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
})
