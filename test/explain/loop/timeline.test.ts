// These tests never yield, so the loop's idle time stands still and the given times are all that counts.
import { expect, test } from 'vitest'
import { RecentStalls } from '../../../dist/src/explain/loop/recent-stalls.js'
import { Timeline } from '../../../dist/src/explain/loop/timeline.js'
import { Recording } from '../../../dist/src/explain/profiler/recording.js'
import { StallLines } from '../../../dist/src/explain/stall-lines.js'

function setUp(isExact) {
  const stalls = []
  const events = { began() {}, ran() {}, stalled: stall => stalls.push(stall) }
  const timeline = new Timeline({ workingSince: () => 0 }, events, 0)
  timeline.setExact(isExact, 0)
  return { timeline, stalls }
}

function owner(name, start = 0) {
  const recording = new Recording(start, true)
  const runs = () => recording.runs.map(({ from, to }) => [from, to])
  return { start, ref: () => name, record: () => recording, recording, runs }
}

test('each run goes to its request, and one of 100 ms is a stall', () => {
  const [{ timeline, stalls }, a, b] = [setUp(true), owner('a'), owner('b')]
  for (const [now, next] of [
    [0, a],
    [20, b],
    [119, a],
    [219, undefined],
    [400, b],
  ])
    timeline.begin(now, next)
  expect([a.runs(), b.runs()]).toEqual([
    [
      [0, 20],
      [119, 219],
    ],
    [[20, 119]],
  ])
  expect([a.recording.shortRunsMs, b.recording.shortRunsMs]).toEqual([20, 0])
  expect(stalls).toEqual([
    { from: 119, to: 219, by: 'a' },
    { from: 219, to: 400, by: undefined },
  ])
})

test("a shared socket's work goes to the request that it wakes, as far as that was in flight", () => {
  const [{ timeline, stalls }, a, socket] = [setUp(true), owner('a', 10), {}]
  for (const [now, reading] of [
    [0, socket],
    [10, undefined],
    [20, socket],
    [150, {}],
    [160, socket],
  ]) {
    timeline.begin(now, undefined)
    timeline.socket = reading
  }
  timeline.begin(170, a)
  expect(a.runs()).toEqual([
    [20, 150],
    [160, 170],
  ])
  expect(stalls).toEqual([{ from: 20, to: 150, by: 'a' }])
})

test('when one read wakes several requests, each gets the parsing that came before it, and no other', () => {
  const [{ timeline }, a, b, c] = [setUp(true), owner('a'), owner('b'), owner('c')]
  timeline.socket = {}
  for (const [now, next] of [
    [10, a],
    [11, b],
    [12, undefined],
    [20, c],
  ])
    timeline.begin(now, next)
  expect([a, b, c].map(each => each.runs().flat())).toEqual([
    [0, 10, 10, 11],
    [11, 12],
    [12, 20],
  ])
})

test('with no hooks, a stall belongs to the request seen at work right after it, or else the one that had just arrived', () => {
  const [{ timeline, stalls }, a, b] = [setUp(false), owner('a'), owner('b')]
  timeline.begin(0, a)
  timeline.seenAtWork(200, b)
  timeline.begin(210, a)
  for (const now of [400, 499, 700]) timeline.begin(now, undefined)
  expect(stalls.map(({ from, to, by }) => [from, to, by])).toEqual([
    [0, 200, 'b'],
    [210, 400, 'a'],
    [499, 700, undefined],
  ])
})

test('a request that is read just after stalls may have waited for all of them', () => {
  const recent = new RecentStalls()
  expect(recent.waitedAtMost({}, 0)).toBeUndefined()
  recent.stalled(200, 200)
  recent.stalled(100, 300)
  expect(recent.waitedAtMost({ httpVersionMajor: 2 }, 301)).toBe(300)
})

test('after twenty stall lines there is one a second, which counts those left out', () => {
  const [stallLines, lines] = [new StallLines(), []]
  const write = to =>
    stallLines.write([{ line: (_level, fields) => lines.push(fields) }], { from: to - 100, to }, undefined)
  for (const to of [...Array(23).fill(100), 1099, 1101]) write(to)
  expect(lines.map(line => line.unlogged)).toEqual([...Array(20).fill(undefined), 4])
  expect(lines[0].stallMs).toBe(100)
})
