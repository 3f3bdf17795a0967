import { describe, expect, test } from 'vitest'
import { line, record, report, reportJson, T0, times } from '../logs.js'
import { MINUTE, randomFrom } from './traffic.js'

/** Two hours with a request every three seconds. `fieldsAt` gets the minute, a latency near 20 ms, and a random share. */
function twoHours(fieldsAt, write = record) {
  const { normal, uniform } = randomFrom(1)
  return times(2400, index => {
    const completedMs = 20 * Math.exp(0.3 * normal())
    return write({ time: T0 + index * 3000, completedMs, ...fieldsAt(index / 20, completedMs, uniform()) })
  })
}
const changesIn = async log => (await reportJson(log)).changes
const minuteOf = change => Math.round((Date.parse(change.time) - T0) / MINUTE)
const outline = changes => changes.map(change => `${change.kind} ${change.figure} at ${minuteOf(change)}`)
const query = (name, count, ms) => ({ kind: 'postgres', name, count, ms, where: 'load (src/orders.js:31)' })

describe('a route that goes from 20 to 80 ms at a deploy', () => {
  const log = twoHours((minute, ms) =>
    minute < 70.5
      ? { version: '1.4', splits: { handler: ms }, calls: [query('select a', 4, ms / 2)] }
      : {
          version: '1.5',
          completedMs: 4 * ms,
          splits: { handler: 4 * ms },
          calls: [query('select b', 40, 3 * ms), query('select a', 4, ms / 2)],
        },
  )

  test('is reported with its figures, its reason and the deploy', async () => {
    expect(await changesIn(log)).toMatchObject([
      {
        ...{ method: 'GET', route: '/a', kind: 'slower', time: '2025-03-01T11:10:30.000Z', deploy: { version: '1.5' } },
        before: { p50Ms: expect.closeTo(20, 0), errorRate: 0 },
        after: { p50Ms: expect.closeTo(80, -0.7) },
        why: '4 → 44 queries a request: select b, at load (src/orders.js:31)',
      },
    ])
    expect((await report(log)).stdout).toMatch(
      /What changed\n.*11:10:30 +deploy +version 1.5\n.*11:10:30 +slower +GET \/a\n +p50 \S+ → \S+, at the deploy\n +4 → 44/,
    )
  })

  test('is found in a log that is newest first, or has a stray date', async () => {
    const backwards = log.match(/.*\n/g).toReversed().join('')
    for (const each of [backwards, record({ time: 2 * T0 }) + log]) {
      expect((await changesIn(each)).map(change => change.time)).toEqual(['2025-03-01T11:10:30.000Z'])
    }
  })
})

test('an incident has a start and an end, and no deploy far from it is blamed', async () => {
  const changes = await changesIn(
    twoHours((minute, ms) => ({ pid: minute < 90 ? 1 : 2, completedMs: minute >= 30 && minute < 40 ? 5 * ms : ms })),
  )
  expect(outline(changes)).toEqual(['slower p50Ms at 30', 'faster p50Ms at 40'])
  for (const change of changes) expect(Object.keys(change)).not.toContain('deploy')
  expect(changes[0]).not.toHaveProperty('why')
})

test('a slower tail is told from a slower middle, with the line behind it', async () => {
  const stalled = { completedMs: 1500, cause: 'cpu', causeMs: 1480, where: 'rank (src/search.js:8)' }
  const [change, ...more] = await changesIn(
    twoHours((minute, _, chance) => (minute >= 60 && chance < 0.03 ? stalled : {})),
  )
  expect([change, more]).toMatchObject([
    { kind: 'slower', figure: 'p99Ms', why: expect.stringMatching(/^cpu in rank .*0% → [2-4]\.\d% of requests/) },
    [],
  ])
  expect(Math.abs(minuteOf(change) - 60)).toBeLessThanOrEqual(5)
})

test.each([
  [
    'a call',
    ms => ({ splits: { handler: ms }, calls: [query('select a', 1, ms / 2)] }),
    /^\S+ms → \S+ms a call: select a, at load/,
  ],
  [
    "the app's own split",
    ms => ({ splits: { handler: ms, pricing: ms * 0.8 } }),
    /^\S+ms → \S+ms a request in pricing$/,
  ],
])('names %s that takes longer', async (_, fieldsFor, why) => {
  const log = twoHours((minute, ms) => ({
    completedMs: minute < 60 ? ms : 3 * ms,
    ...fieldsFor(minute < 60 ? ms : 3 * ms),
  }))
  expect(await changesIn(log)).toMatchObject([{ why: expect.stringMatching(why) }])
})

test('does not give a count from before when only slow requests have their calls logged', async () => {
  const slow = { completedMs: 1200, splits: {}, cause: 'repeated', causeMs: 1100, calls: [query('select b', 44, 1100)] }
  expect(await changesIn(twoHours(minute => (minute < 60 ? {} : slow)))).toMatchObject([
    { why: expect.stringMatching(/^44 queries a slow request: select b/) },
  ])
})

test('a route that fails fast is failing and then recovered, and never faster', async () => {
  const failure = { status: 503, completedMs: 1, err: { type: 'Error', message: 'pool 3 is closed' } }
  const changes = await changesIn(twoHours(minute => (minute >= 50 && minute < 60 ? failure : {})))
  expect(outline(changes)).toEqual(['failing errorRate at 50', 'recovered errorRate at 60'])
  expect(changes[0]).toMatchObject({
    before: { count: 1000, errorRate: 0 },
    after: { count: 200, errorRate: 1 },
    why: 'Error: pool ? is closed',
  })
})

test('a full outage of a minute is reported, but a warm-up of a minute is not', async () => {
  const during = fields => twoHours(minute => (minute >= 50 && minute < 51 ? fields : {}))
  expect(outline(await changesIn(during({ status: 500 })))).toEqual([
    'failing errorRate at 50',
    'recovered errorRate at 51',
  ])
  expect(await changesIn(during({ completedMs: 400 }))).toEqual([])
})

test('1 → 2 ms is a change, unless the log has only whole milliseconds', async () => {
  const exact = twoHours((minute, ms) => ({ completedMs: minute < 60 ? ms / 20 : ms / 10 }))
  expect(outline(await changesIn(exact))).toEqual(['slower p50Ms at 60'])
  expect(await changesIn(twoHours(minute => ({ completedMs: minute < 60 ? 1 : 2 })))).toEqual([])
})

test('turning sampling on changes nothing', async () => {
  const log = twoHours((minute, _, chance) =>
    chance < 0.05 ? { status: 500 } : minute < 60 ? {} : { sample: 0.1, drop: chance > 0.145 },
  )
  expect(await changesIn(log.replace(/.*"drop":true.*\n/g, ''))).toEqual([])
})

test("finds a change in pino-http's log, across paths with names", async () => {
  const write = ({ time, completedMs }) =>
    line({
      time,
      req: { id: time, method: 'GET', url: `/users/${time.toString(26).replace(/\d/g, 'z')}` },
      res: { statusCode: 200 },
      responseTime: Math.round(completedMs),
      msg: 'request completed',
    })
  const changes = await changesIn(twoHours((minute, ms) => ({ completedMs: minute < 60 ? ms : 2 * ms }), write))
  expect(changes.map(change => `${change.route} ${change.kind} ${minuteOf(change)}`)).toEqual(['/users/* slower 60'])
})
