import { expect, test } from 'vitest'
import { ExplainMetrics } from '../../dist/src/metrics/explain-metrics.js'
import { CAUSES } from '../../dist/src/record/causes.js'
import { samples } from '../support/app.js'
import { metricsRig } from './rig.js'

function setUp(options) {
  const { metrics, registry, scrape } = metricsRig(options)
  /** A counter's values, by its label values. */
  const read = async counter =>
    Object.fromEntries(
      samples(String(await scrape()))
        .filter(({ name }) => name === `splittime_${counter}_total`)
        .map(({ labels, value }) => [Object.values(labels).join(' '), value]),
    )
  return { explain: ExplainMetrics.of(metrics), registry, read }
}

const NO_CAUSES = Object.fromEntries(CAUSES.map(cause => [cause, 0]))

test('the totals over all routes start at zero', async () => {
  const { read } = setUp()
  expect(await read('slow_causes')).toEqual(NO_CAUSES)
  expect(await read('event_loop_stall_seconds')).toEqual({ '': 0 })
})

test('slow requests, calls and stalls add up by route and in all', async () => {
  const { explain, read } = setUp()
  for (const route of ['/a', '/a', '/b']) {
    explain.slow(route, 'wait')
    explain.calls(route, 'redis', 3, 0.25)
    explain.stall(route, 0.5)
  }
  explain.stall(undefined, 2)
  expect(await read('slow_requests')).toEqual({ '/a wait': 2, '/b wait': 1 })
  expect(await read('slow_causes')).toEqual({ ...NO_CAUSES, wait: 3 })
  expect(await read('calls')).toEqual({ '/a redis': 6, '/b redis': 3 })
  expect(await read('call_seconds')).toEqual({ '/a redis': 0.5, '/b redis': 0.25 })
  expect(await read('stall_seconds')).toEqual({ '/a': 1, '/b': 0.5, '': 2 })
  expect(await read('event_loop_stall_seconds')).toEqual({ '': 3.5 })
})

test('routes past maxSeries share the overflow series, and a reset reaches it too', async () => {
  const { explain, registry, read } = setUp({ maxSeries: 2 })
  for (const route of ['/a', '/b', '/c', '/d', '/a']) explain.stall(route, 1)
  expect(await read('stall_seconds')).toEqual({ '/a': 2, '/b': 1, true: 2 })
  registry.resetMetrics()
  expect(await read('stall_seconds')).toEqual({ '/a': 0, '/b': 0, true: 0 })
})
