import { describe, expect, test } from 'vitest'
import { line, record, T0, times } from '../logs/logs.js'
import { at, load } from './loaded-store.js'
import { SHOP, WHERE } from './shop.js'

describe('filters', async () => {
  const shop = await load(SHOP)

  test.each([
    [{ route: '/student/:id' }, { routes: ['/student/:id'] }],
    [{ route: '/export' }, { routes: ['/export'] }],
    [{ status: '5xx' }, { statuses: ['5xx'] }],
    [{ status: 'errors' }, { statuses: ['5xx'] }],
    [{ status: 'aborted' }, { outcomes: ['aborted'] }],
    [{ cause: 'blocked' }, { causes: ['blocked'] }],
    [{ exclude: '/student/**' }, { excludes: ['/student/**'] }],
    [{ until: at(45_000) }, { until: T0 + 45_000 }],
    [{ from: at(45_000) }, { since: T0 + 45_000 }],
  ])('%o gives the figures of report', (query, filter) => {
    const { report, basis } = shop.dashboard(query)
    // Only the whole log can tell what changed and what is new.
    const counted = ({ changes, deploys, errors, ...rest }) => ({ ...rest, errors: errors.map(group => group.count) })
    expect(counted(report)).toEqual(counted(shop.report(filter)))
    expect([report.records > 0, basis]).toEqual([true, 'all'])
  })

  test.each([
    [{ from: at(1000), to: at(1300) }, ['s12', 's11', 's10']],
    [{ process: 'shop-1 7', to: at(400) }, ['s3', 's1']],
    [{ method: 'POST' }, ['orders']],
    [{ text: 'ZOË' }, ['orders']],
    [{ text: 'order_id = ?' }, ['orders']],
    [{ text: '/student/599' }, ['s599']],
    [{ text: WHERE }, ['cart1', 'cart0', 'export']],
    [{ text: 'refused', to: at(30_600) }, ['s305', 's300']],
    [{ text: '.*' }, []],
  ])('%o finds %o', (query, ids) => {
    expect(shop.dashboard(query).latest.map(row => row.id)).toEqual(ids)
  })

  test('the latest requests are so by their time, whatever the order of the log', async () => {
    const log = await load(times(60, index => record({ reqId: index, time: T0 - index })))
    expect(log.dashboard({}).latest.map(row => Number(row.id))).toEqual([...Array(50).keys()])
  })

  test('the last minutes count back from the newest record', async () => {
    const log = await load(record({ reqId: 'old' }) + record({ reqId: 'new', time: T0 + 61_000 }))
    expect(log.dashboard({ minutes: 1 }).latest.map(row => row.id)).toEqual(['new'])
  })

  test('the steps add up to the total, and show a burst of errors where it was', () => {
    const { series, report } = shop.dashboard({})
    expect(series).toMatchObject({ from: T0, stepMs: 1000 })
    expect(series.steps.reduce((sum, step) => sum + step.count, 0)).toBe(report.total.count)
    expect(series.steps.flatMap(step => step.heat).reduce((sum, band) => sum + band[2], 0)).toBe(report.total.count)
    const failing = series.steps.flatMap((step, second) => (step.errorRate > 0 ? second : []))
    expect(failing).toEqual([30, 31, 32, 33, 34, 35, 36, 37, 38, 39])
  })

  test('a guessed route has all its requests, also those from before it was guessed', async () => {
    const log = times(300, index => {
      const url = `/users/${index.toString(26).replace(/\d/g, digit => 'qrstuvwxyz'[digit])}`
      return line({ req: { id: index, method: 'GET', url }, res: { statusCode: 200 }, responseTime: 3 })
    })
    const { dashboard } = await load(log)
    const { routes } = dashboard({}).report
    expect(routes).toHaveLength(1)
    expect(dashboard({ route: routes[0].route }).report.routes).toEqual(routes)
  })
})

describe('fields', async () => {
  const log = await load(
    times(40, index =>
      record({
        reqId: `u${index}`,
        userId: [42, '42', 420, undefined][index % 4],
        user: { plan: index % 5 ? 'free' : 'pro' },
      }),
    ) + record({ reqId: 'long', orderId: 0 }).replace('"orderId":0', '"orderId":9007199254740993'),
  )

  test.each([
    ['field=userId=42', 20],
    ['field=userId=42&field=userId=420', 30],
    ['field=userId=42&field=user.plan=pro', 4],
    ['field=hostname=api', 41],
    ['field=level=30', 41],
    ['field=orderId=9007199254740993', 1],
    ['field=orderId=9007199254740992', 0],
  ])('%s finds %i requests', (query, count) => {
    expect(log.dashboard(query).report.total.count).toBe(count)
  })

  test.each(['userId', 'user.plan', 'hostname', 'status'])('by=%s gives the groups of report', by => {
    expect(log.dashboard({ by }).report.groups).toEqual(log.report({}, { by }).groups)
  })

  test('an integer past 2^53 keeps its digits', () => {
    expect(log.detail({ request: 'long' }).record.also).toBe('orderId=9007199254740993')
  })

  test('headers cannot be grouped by', async () => {
    const headers = { authorization: 'SECRET' }
    const req = { id: 1, method: 'GET', url: '/a', headers }
    const { dashboard } = await load(
      line({ req, sent: headers, res: { statusCode: 200 }, responseTime: 3 }) + record({ request: req }),
    )
    for (const by of ['req.headers.authorization', 'request.headers.authorization', 'sent.authorization']) {
      expect(dashboard({ by }).report.groups).toMatchObject([{ value: null, count: 2 }])
    }
  })
})

test('each row of the causes and errors leads to exactly its requests', async () => {
  const { dashboard } = await load(SHOP)
  const { causes, errors } = dashboard({}).report
  expect([causes.length, errors.length]).toEqual([2, 1])
  for (const { key, count } of causes) expect(dashboard({ problem: key }).report.total.count).toBe(count)
  for (const { key, count } of errors) expect(dashboard({ error: key }).report.total.count).toBe(count)
})

test('the flame graph has the wall time of the requests that pass the filter', async () => {
  const { dashboard } = await load(SHOP)
  const routesIn = query => dashboard(query).profile.root.children.map(({ name, ms, cause }) => [name, ms, cause])
  expect(routesIn({})).toEqual([
    ['POST /orders', 1400, 'repeated'],
    ['GET /export', 1150, 'cpu'],
  ])
  expect(routesIn({ route: '/export' })).toEqual([['GET /export', 1150, 'cpu']])
})

test('streams are in no percentile and not among the slowest or failed requests', async () => {
  const stream = record({ route: '/events', stream: true, outcome: 'aborted', completedMs: 600_000 })
  const { dashboard } = await load(record({ reqId: 'plain' }) + stream)
  for (const query of [{}, { method: 'GET' }]) {
    const { report, series, slowest, failed } = dashboard(query)
    expect([report.total.p99Ms, series.steps[0].p99Ms, slowest.map(row => row.id), failed]).toEqual([
      5,
      5,
      ['plain'],
      [],
    ])
    expect(report.streams).toMatchObject([{ route: '/events', count: 1, maxMs: 600_000 }])
  }
})

test('a record dated in the future is counted, and does not stretch the charts', async () => {
  const stray = record({ time: Date.parse('2099-01-01T00:00Z') })
  const { dashboard } = await load(times(3, index => record({ time: T0 + index * 1000 }) + (index === 1 ? stray : '')))
  for (const query of [{}, { route: '/a' }]) {
    const { report, series } = dashboard(query)
    expect([report.total.count, series.from, series.stepMs]).toEqual([4, T0, 1000])
    expect(series.steps.map(step => step.count)).toEqual([1, 1, 1])
  }
})
