// These tests never yield, so the loop counts as full.
import { performance } from 'node:perf_hooks'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Timeline } from '../../../dist/src/explain/loop/timeline.js'
import { Profiler } from '../../../dist/src/explain/profiler/profiler.js'

function underLoad() {
  let now = 1000
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now)
  const timeline = new Timeline({ workingSince: () => 0 }, { began() {}, ran() {}, stalled() {} }, now)
  const profiler = new Profiler(timeline, () => [])
  onTestFinished(() => {
    profiler.stop()
    clock.mockRestore()
  })
  profiler.wasted(0)
  now += 600
  profiler.wasted(30)
  now += 600
  profiler.tick()
  profiler.wantsLineFor('/slow', now)
  return { timeline, profiler, follow: route => profiler.follow(route, route, now, 50) }
}

test('under load the hooks come on for a slow route, and go off at the first tick with nothing to follow', () => {
  const { timeline, profiler, follow } = underLoad()
  expect([follow('/fast'), timeline.isExact]).toEqual([false, false])
  expect([follow('/slow'), timeline.isExact]).toEqual([true, true])
  profiler.tick()
  profiler.unfollow()
  profiler.wasted(1)
  expect(timeline.isExact).toBe(true)
  profiler.tick()
  expect(timeline.isExact).toBe(false)
})

test('quick requests to a slow route use up the budget too', () => {
  const { follow } = underLoad()
  const followed = Array.from({ length: 20_000 }, () => follow('/slow')).filter(Boolean)
  expect(followed.length).toBeCloseTo(10_000, -1)
})
