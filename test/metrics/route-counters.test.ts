import { expect, test } from 'vitest'
import { samples } from '../support/app.js'
import { metricsRig } from './rig.js'

const COUNTERS = ['total', 'failed_total', 'aborted_total', 'over_bound_total'].map(end => `splittime_requests_${end}`)

function setUp(options) {
  const rig = metricsRig(options)
  const finish = (route, record = {}) =>
    rig.metrics
      .routeSeries(route, 'GET', 'http')
      .finish({ outcome: 'sent', status: 200, completedMs: 1, ...record }, false, 0)
  /** Scrapes, and gives each route's `[all, failed, aborted, over the bound]`. */
  const counts = async () => {
    const byRoute = {}
    for (const { name, labels, value } of samples(String(await rig.scrape()))) {
      if (!COUNTERS.includes(name)) continue
      byRoute[labels.http_route ?? 'none'] ??= []
      byRoute[labels.http_route ?? 'none'][COUNTERS.indexOf(name)] = value
    }
    return byRoute
  }
  return { ...rig, finish, counts }
}

test.each([
  [{ status: 499 }, [1, 0, 0, 0]],
  [{ status: 500 }, [1, 1, 0, 0]],
  [{ outcome: 'failed' }, [1, 1, 0, 0]],
  [{ outcome: 'aborted', status: 500 }, [1, 0, 1, 0]],
  [{ outcome: 'upgraded', status: undefined }, [1, 0, 0, 0]],
  [{ completedMs: 1000 }, [1, 0, 0, 0]],
  [{ completedMs: 1000.001 }, [1, 0, 0, 1]],
  [{ outcome: 'aborted', status: undefined, completedMs: 2000 }, [1, 0, 1, 1]],
])('a declared route starts at zero, and counts %j as %j', async (record, expected) => {
  const { metrics, finish, counts } = setUp()
  metrics.declareRoute('/a')
  expect(await counts()).toEqual({ none: [0, 0, 0, 0], '/a': [0, 0, 0, 0] })
  finish('/a', record)
  metrics.declareRoute('/a')
  expect(await counts()).toEqual({ none: [0, 0, 0, 0], '/a': expected })
})

test('a new route counts without its name until a scrape has seen it at zero', async () => {
  const { finish, counts } = setUp()
  finish('/early')
  expect(await counts()).toEqual({ none: [0, 0, 0, 0], '/early': [1, 0, 0, 0] })
  finish('/new', { status: 500 })
  expect(await counts()).toMatchObject({ none: [1, 1, 0, 0], '/new': [0, 0, 0, 0] })
  finish('/new', { status: 500 })
  expect(await counts()).toMatchObject({ none: [1, 1, 0, 0], '/new': [1, 1, 0, 0] })
})

test('latencyBoundMs sets the bound, and its label', async () => {
  const { finish, scrape } = setUp({ latencyBoundMs: 250 })
  for (const completedMs of [250, 251, 999]) finish('/a', { completedMs })
  expect(String(await scrape())).toContain('splittime_requests_over_bound_total{http_route="/a",bound="0.25"} 2\n')
})

test('past maxSeries no route is added, and its errors still count', async () => {
  const { metrics, finish, counts } = setUp({ maxSeries: 1 })
  for (const route of ['/declared', '/no-room']) metrics.declareRoute(route)
  for (const route of ['/first', '/second', '/declared']) finish(route, { status: 500 })
  expect(await counts()).toEqual({ none: [1, 1, 0, 0], '/declared': [1, 1, 0, 0], '/first': [1, 1, 0, 0] })
})

test('a reset leaves the series at zero', async () => {
  const { registry, finish, counts } = setUp()
  finish('/a', { status: 500, completedMs: 2000 })
  registry.resetMetrics()
  expect(await counts()).toEqual({ none: [0, 0, 0, 0], '/a': [0, 0, 0, 0] })
})
