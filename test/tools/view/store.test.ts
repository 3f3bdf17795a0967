import { describe, expect, test } from 'vitest'
import { countedTest } from '../../../dist/src/tools/logs/filter.js'
import { findInputs } from '../../../dist/src/tools/logs/input/files.js'
import { LogReader } from '../../../dist/src/tools/logs/read.js'
import { Summary } from '../../../dist/src/tools/logs/summary/summary.js'
import { Tally } from '../../../dist/src/tools/logs/tally.js'
import { dashboardData } from '../../../dist/src/tools/view/dashboard-data.js'
import { requestDetail } from '../../../dist/src/tools/view/request-detail.js'
import { bytesOf } from '../../../dist/src/tools/view/store/snapshot.js'
import { Store } from '../../../dist/src/tools/view/store/store.js'
import { line, logFile, record, T0, times } from '../logs/logs.js'
import { SHOP, WHERE } from './shop.js'

const at = ms => new Date(T0 + ms).toISOString()

async function load(log, bytes = 1e7) {
  const store = new Store(bytes)
  const isCounted = countedTest({})
  const entries = []
  const reading = { inputs: await findInputs([logFile(log)]), signal: new AbortController().signal }
  await new LogReader({ ...reading, onEntries: batch => entries.push(...batch) }).run()
  for (const entry of entries) store.add(entry, isCounted(entry))
  const snapshot = store.snapshot(store.summary.report(new Tally()))
  return {
    snapshot,
    picture: query => dashboardData(snapshot, new URLSearchParams(query)),
    story: query => requestDetail(snapshot, new URLSearchParams(query)),
    /** What `report` says with these filters. */
    report(filter) {
      const summary = new Summary()
      for (const entry of entries.filter(countedTest(filter))) summary.add(entry)
      return summary.report(new Tally())
    },
  }
}

describe('filters', async () => {
  const shop = await load(SHOP)

  test.each([
    [{ route: '/student/:id' }, { routes: ['/student/:id'] }],
    [{ route: '/export' }, { routes: ['/export'] }],
    [{ status: '5xx' }, { statuses: ['5xx'] }],
    [{ status: 'errors' }, { statuses: ['5xx'] }],
    [{ status: 'aborted' }, { outcomes: ['aborted'] }],
    [{ cause: 'blocked' }, { causes: ['blocked'] }],
    [{ from: at(45_000) }, { since: T0 + 45_000 }],
  ])('%o gives the figures of report', (query, filter) => {
    const { report, basis } = shop.picture(query)
    expect(report).toEqual(shop.report(filter))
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
    expect(shop.picture(query).latest.map(row => row.id)).toEqual(ids)
  })

  test('the latest requests are so by their time, whatever the order of the log', async () => {
    const log = await load(times(60, index => record({ reqId: index, time: T0 - index })))
    expect(log.picture({}).latest.map(row => Number(row.id))).toEqual([...Array(50).keys()])
  })

  test('the last minutes count back from the newest record', async () => {
    const log = await load(record({ reqId: 'old' }) + record({ reqId: 'new', time: T0 + 61_000 }))
    expect(log.picture({ minutes: 1 }).latest.map(row => row.id)).toEqual(['new'])
  })

  test('the steps add up to the total, and show a burst of errors where it was', () => {
    const { series, report } = shop.picture({})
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
    const { picture } = await load(log)
    const { routes } = picture({}).report
    expect(routes).toHaveLength(1)
    expect(picture({ route: routes[0].route }).report.routes).toEqual(routes)
  })
})

describe('a request', () => {
  test('links to its blocker, and the blocker to its stall and its victims', async () => {
    const { story } = await load(SHOP)
    expect(story({ request: 'cart1' }).blocker).toMatchObject({ id: 'export', path: '/export' })
    expect(story({ request: 'export' })).toMatchObject({ victimCount: 2, lines: [{ stallMs: 1150, where: WHERE }] })
  })

  test('is told from others with its ID, and has only its own lines', async () => {
    const request = (pid, msg) => line({ pid, reqId: 'req-1', msg }) + record({ pid, reqId: 'req-1', path: `/${msg}` })
    const gap = times(3, () => line({ msg: 'restarting' }))
    const { story, picture } = await load(request(1, 'a') + request(2, 'b') + gap + request(1, 'c'))
    for (const { serial, path } of picture({}).latest) {
      const { lines, sameId } = story({ request: 'req-1', line: serial })
      expect([lines.map(each => `/${each.text}`), sameId.length]).toEqual([[path], 2])
    }
    expect(story({ request: 'req-1' }).record.path).toBe('/c')
  })

  test("is found by tail's short ID, without an ID, and before it has ended", async () => {
    const reqId = '3f2a9c1e-5b7d-4e21-9a44-0c6f1d2e8b90'
    const { story } = await load(
      record({ reqId }) + record({ reqId: undefined }) + line({ reqId: 'open', msg: 'started' }),
    )
    expect(story({ request: '3f2a9c1e' }).record.id).toBe(reqId)
    expect(story({ line: 2 }).record).toMatchObject({ serial: 2, id: undefined })
    expect(story({ request: 'open' })).toMatchObject({ record: undefined, lines: [{ text: 'started' }] })
  })
})

describe('when the store is full', async () => {
  const BYTES = 1.5e6
  const COUNT = 24_000
  const log = times(COUNT, index => {
    const [reqId, time] = [`r${index}`, T0 + index * 10]
    const completedMs = index === 77 ? 900 : 1 + ((index * 7919) % 100)
    const status = index % 500 === 3 ? 500 : 200
    const fields = { reqId, time, completedMs, status, route: `/${index % 3}`, sample: index % 2 ? 0.5 : undefined }
    return (index % 4 === 3 ? line({ reqId, time, msg: `line of ${reqId}` }) : '') + record(fields)
  })
  const { snapshot, picture, story, report } = await load(log, BYTES)

  test('it keeps its size, says so, and its totals stay exact', () => {
    expect(bytesOf([...snapshot.entries, ...snapshot.lines])).toBeLessThanOrEqual(BYTES)
    expect(picture({})).toMatchObject({ report: report({}), basis: 'all', evictions: { notable: false } })
  })

  test('the slowest and the failed stay, with their lines', () => {
    expect(picture({}).slowest[0].id).toBe('r77')
    expect(picture({ status: '5xx' })).toMatchObject({ report: report({ statuses: ['5xx'] }), basis: 'all' })
    expect(story({ request: 'r3' })).toMatchObject({ lines: [{ text: 'line of r3' }], mayLackLines: true })
  })

  test('a filter over recent time is exact', () => {
    const since = snapshot.evictions.recordsUntil + 1
    expect(picture({ from: at(since - T0) })).toMatchObject({ report: report({ since }), basis: 'all' })
  })

  test('other filters give estimates, which are close and are called that', () => {
    const { report: estimate, basis } = picture({ route: '/1' })
    const { total } = report({ routes: ['/1'] })
    expect(basis).toBe('sample')
    expect(estimate.total).toMatchObject({ count: total.count, errorRate: total.errorRate, maxMs: total.maxMs })
    for (const name of ['p50Ms', 'p95Ms', 'totalMs'])
      expect(Math.abs(estimate.total[name] / total[name] - 1)).toBeLessThan(0.1)
    expect(picture({ from: at(30_000), to: at(90_000) }).report.total.count / 9000).toBeCloseTo(1, 1)
  })

  test('an ID counts as its own request, not as those that it stands for', () => {
    const { id, ownWeight } = snapshot.entries.find(entry => entry.standsFor > 1 && entry.id.length === 6)
    expect(picture({ text: id })).toMatchObject({ report: { total: { count: ownWeight } }, basis: 'held' })
  })

  test.each([
    ['all differ', index => record({ route: `/${index}`, pid: index, status: 100 + (index % 800), cause: `${index}` })],
    ['are huge', index => record({ reqId: index, status: 500, note: 'x'.repeat(index % 100 ? 1 : 90_000) })],
    ['are stalls', index => line({ msg: 'stall', stallMs: index, where: `${index}` }) + record()],
  ])('it keeps its size and every weight if the records %s', async (_, make) => {
    const { snapshot } = await load(times(1500, make), 2e5)
    expect(bytesOf(snapshot.entries)).toBeLessThanOrEqual(2e5)
    expect(snapshot.entries.reduce((sum, entry) => sum + (entry.weight ?? 0), 0)).toBe(1500)
  })
})
