import { describe, expect, test } from 'vitest'
import { THREAD_POOL } from '../../dist/src/explain/profiler/thread-pool.js'
import { calls, judge, ME, request, stackOf } from './numbers.js'

const at = (line, waitsFor) => ({ site: { stack: stackOf(`handler:${line}`), waitsFor } })
const byCause = ({ profile }) => {
  const totals = {}
  for (const { cause, ms } of profile) totals[cause] = (totals[cause] ?? 0) + ms
  return totals
}

describe('the event loop', () => {
  const stall = by => [[100, 900, { by, where: 'burn (app.js:3)' }]]
  const samples = [stackOf('burn:3', 'handler:9')]

  test('its own stall is cpu', () => {
    expect(judge(1000, { stalls: stall(ME), samples: { cpu: samples } })).toEqual({
      cause: 'cpu',
      causeDetail: 'burn (app.js:3)',
      causeMs: 800,
      where: 'burn (app.js:3)',
      profile: [
        { ms: 800, cause: 'cpu', stack: ['burn (app.js:3)', 'handler (app.js:9)'] },
        { ms: 200, cause: 'unknown', stack: [] },
      ],
    })
  })

  test("another's stall is blocked, and outranks a call", () => {
    expect(judge(1000, { stalls: stall(request('export')), waits: calls(1, 1000) })).toMatchObject({
      cause: 'blocked',
      causeDetail: 'by GET /export, in burn (app.js:3)',
      causeMs: 800,
      where: 'burn (app.js:3)',
      blockedBy: 'export',
    })
  })

  test('of several stalls, the one that cost most is named', () => {
    const stalls = [
      [0, 200],
      [200, 700],
      [700, 1000],
    ].map(([from, to]) => [from, to, { by: request(`r${from}`) }])
    expect(judge(1000, { stalls })).toMatchObject({ blockedBy: 'r200', causeMs: 1000 })
  })

  test('own work in short pieces is cpu, though the loop is full of it', () => {
    const runs = Array.from({ length: 10 }, (_, at) => [at * 100, at * 100 + 75])
    expect(byCause(judge(1000, { runs, busy: [[0, 1000, { turns: 10 }]] }))).toEqual({ cpu: 750, unknown: 250 })
  })

  test('cpu names the function with most time, then its line with most', () => {
    const cpu = ['parse:5', 'parse:5', 'parse:6', 'parse:7', 'render:20', 'render:20', 'render:20'].map(f => stackOf(f))
    expect(judge(100, { runs: [[0, 100]], samples: { cpu } }).where).toBe('parse (app.js:5)')
  })

  test('work in a library is named by its caller, or else by the library', () => {
    const where = (...cpu) => judge(100, { runs: [[0, 100]], samples: { cpu } }).where
    expect(where(stackOf('bcrypt/hash', 'login:4'))).toBe('login (app.js:4)')
    expect(where(stackOf('fastify/send'), stackOf('fastify/send'), stackOf('bcrypt/hash'))).toBe('hash (bcrypt:1)')
    expect(where()).toBeUndefined()
  })

  test('a pause is taken out of the work that it interrupts', () => {
    const work = { runs: [[0, 1000]], samples: { cpu: samples } }
    expect(judge(1000, { ...work, pauses: [[0, 600]] })).toMatchObject({
      cause: 'gc',
      causeMs: 600,
      where: 'burn (app.js:3)',
    })
    expect(judge(1000, { ...work, pauses: [[0, 200]] })).toMatchObject({ cause: 'cpu', causeMs: 800 })
  })

  test('near the heap limit a smaller share makes it gc, but not when the request mostly waited', () => {
    const cause = (to, rest) => judge(1000, { pauses: [[0, to]], isHeapNearLimit: true, ...rest }).cause
    expect(cause(150, { runs: [[0, 1000]] })).toBe('gc')
    expect(cause(140, { runs: [[0, 1000]] })).toBe('cpu')
    expect(cause(200, { waits: calls(1, 1000) })).toBe('call')
  })
})

describe('a full loop', () => {
  const busy = [[0, 600, { turns: 3, share: 0.95 }]]

  test('a quick call is not blamed for the turns in which its answer lay ready', () => {
    const samples = { busy: [stackOf('render:8')] }
    expect(judge(600, { busy, waits: [['http', 'GET /a', 0, 600]], samples })).toMatchObject({
      cause: 'busy',
      causeDetail: 'event loop 95% busy, in render (app.js:8)',
      where: 'render (app.js:8)',
      causeMs: 600,
    })
    expect(byCause(judge(600, { busy, waits: calls(1, 600) }))).toEqual({ call: 300, busy: 300 })
  })

  test('a call that has not ended is not ready', () => {
    expect(judge(600, { busy, waits: [['http', 'GET /a', 0]] })).toMatchObject({ cause: 'call', causeMs: 600 })
  })

  test('a timer is a wait until it is due, and busy after that', () => {
    const verdict = judge(600, { busy, runs: [[590, 600, { readyAt: 500 }]], snapshots: [[0, 590, at(7, 'a timer')]] })
    expect(byCause(verdict)).toEqual({ wait: 500, busy: 90, cpu: 10 })
    expect(verdict.causeDetail).toBe('handler (app.js:7), waiting for a timer')
  })

  test('a suspension of up to three turns is all busy, and of a longer one only the end', () => {
    const runs = [
      [0, 10],
      [300, 310],
      [990, 1000],
    ]
    expect(byCause(judge(1000, { busy: [[0, 1000, { turns: 10 }]], runs }))).toEqual({
      unknown: 530,
      busy: 440,
      cpu: 30,
    })
  })

  test('with no runs seen, only the last turns are busy', () => {
    expect(byCause(judge(600, { busy: [[0, 600, { turns: 6 }]] }))).toEqual({ unknown: 450, busy: 150 })
  })
})

describe('calls', () => {
  test.each([
    ['four of one name', calls(4, 100), 'call'],
    ['five', calls(5, 100), 'repeated'],
    ['fifty side by side', calls(50, 500, 0), 'repeated'],
    ['five quick and one slow', [...calls(5, 5), ...calls(1, 475, 0, 25)], 'call'],
    ['five quick and two slow', [...calls(5, 5), ...calls(2, 230, 230, 25)], 'call'],
    ['eighty quick and one slow that takes less than they do', [...calls(80, 5), ...calls(1, 100, 0, 400)], 'repeated'],
    ['five quick and one that never ends', [...calls(5, 5), ['postgres', 'select', 25]], 'call'],
  ])('%s', (_name, waits, cause) => {
    expect(judge(500, { waits }).cause).toBe(cause)
  })

  test('calls side by side count once, and the longest is named, with its line and without secrets', () => {
    const waits = [
      ['http', 'GET /quick', 0, 300],
      ['http', 'GET /secret', 100, 500],
    ]
    expect(judge(500, { waits, snapshots: [[100, 500, at(12)]] })).toMatchObject({
      cause: 'call',
      causeDetail: 'GET /[Redacted]',
      causeMs: 500,
      where: 'handler (app.js:12)',
    })
  })

  test.each([
    [100, 4, { cause: 'repeated', causeMs: 500, causeDetail: '100 × select' }],
    [20, 24, { cause: 'cpu', causeMs: 480 }],
    [9, 9, { cause: 'cpu', causeMs: 81 }],
  ])('%i calls with %i ms of own work after each', (count, workMs, expected) => {
    const runs = calls(count, 1, workMs + 1).map(([, , , end]) => [end, end + workMs])
    const prepare = ([activity]) => Object.assign(activity, { workAtLast: count * workMs })
    expect(judge(count * (workMs + 1), { waits: calls(count, 1, workMs + 1), runs, prepare })).toMatchObject(expected)
  })
})

describe('pools', () => {
  const queue = ['pool', 'pg pool', 0, 400]

  test('the wait names its holder, and outranks the call that it is part of', () => {
    const holder = { request: request('pay'), stack: stackOf('pg/connect', 'pay:30') }
    expect(judge(500, { waits: [queue, ...calls(1, 500)], holder, snapshots: [[0, 400, at(2)]] })).toMatchObject({
      cause: 'pool',
      causeDetail: 'pg pool, held by GET /pay, in pay (app.js:30)',
      causeMs: 400,
      where: 'handler (app.js:2)',
      heldBy: 'pay',
    })
  })

  test("a request's calls that queue behind each other are repeated", () => {
    expect(judge(500, { waits: [queue, ...calls(5, 100)], loans: [[0, 500]] })).toMatchObject({
      cause: 'repeated',
      causeMs: 500,
    })
    expect(judge(500, { waits: [queue, ...calls(5, 500, 0)] })).toMatchObject({ cause: 'repeated', causeMs: 500 })
  })

  test('one that holds a connection idle while it waits for another does wait for the pool', () => {
    expect(judge(400, { waits: [queue], loans: [[0, 400]] })).toMatchObject({ cause: 'pool', causeDetail: 'pg pool' })
  })

  test('the thread pool says what fills it, and is not blamed while the loop is full', () => {
    const given = { waits: [['pool', 'threads', 0, 400]], prepare: ([it]) => Object.assign(it, { pool: THREAD_POOL }) }
    expect(judge(400, { ...given, holder: { use: 'hashing' } }).causeDetail).toBe('threads, full of hashing')
    expect(byCause(judge(400, { ...given, busy: [[100, 400]] })).pool).toBe(100)
  })
})

describe('waits', () => {
  test('with no line it is unknown, and nothing is guessed', () => {
    const verdict = judge(500, { snapshots: [[0, 500]] })
    expect(verdict).toEqual({
      cause: 'unknown',
      causeDetail: 'handler',
      causeMs: 500,
      profile: [{ ms: 500, cause: 'unknown', stack: [] }],
    })
  })

  test('the line with most time is named, and time with no line stays unknown', () => {
    const verdict = judge(1000, {
      snapshots: [
        [0, 200, at(1)],
        [200, 500, at(2)],
        [500, 700, at(1)],
        [700, 1000],
      ],
    })
    expect(verdict).toMatchObject({ cause: 'wait', causeMs: 700, causeDetail: 'handler (app.js:1)' })
    expect(verdict.profile.map(({ ms, cause }) => [ms, cause])).toEqual([
      [400, 'wait'],
      [300, 'wait'],
      [300, 'unknown'],
    ])
  })

  test('a glimpse of a line does not explain a long time', () => {
    expect(byCause(judge(1000, { snapshots: [[0, 100, at(1)]] }))).toEqual({ unknown: 870, wait: 130 })
  })

  test('short suspensions stand for the time between ticks', () => {
    const snapshots = Array.from({ length: 50 }, (_, tick) => [tick * 10, tick * 10 + 0.1, at(4)])
    expect(judge(500, { snapshots })).toMatchObject({ cause: 'wait', causeMs: 500 })
  })

  test("Node's own work on many small operations is part of the wait", () => {
    const given = { runs: [[0, 700]], shareOfIoWork: 0.5 }
    expect(byCause(judge(1000, { ...given, snapshots: [[700, 1000, at(4)]] }))).toEqual({ wait: 650, cpu: 350 })
    expect(byCause(judge(750, { ...given, snapshots: [[700, 750, at(4)]] }))).toEqual({ wait: 50, cpu: 700 })
  })

  test('a split keeps its name and gains the line. The innermost wins', () => {
    const waits = [
      ['split', 'outer', 0, 500],
      ['split', 'inner', 50, 450],
    ]
    expect(judge(500, { waits, snapshots: [[50, 450, at(6)]] })).toMatchObject({
      cause: 'split',
      causeDetail: 'inner',
      causeMs: 500,
      where: 'handler (app.js:6)',
    })
  })

  test('the client outranks a split', () => {
    const waits = [
      ['split', 'upload', 0, 500],
      ['client', 'sending the body', 0, 400],
    ]
    expect(judge(500, { waits })).toMatchObject({ cause: 'client', causeDetail: 'sending the body', causeMs: 400 })
  })
})

test('a profile is bounded, and keeps its longest entries', () => {
  const cpu = Array.from({ length: 100 }, (_, at) =>
    stackOf(...Array.from({ length: 30 }, (_, depth) => `f${at}:${depth + 1}`)),
  )
  const { profile } = judge(1000, { runs: [[0, 1000]], samples: { cpu: [...cpu, cpu[70]] } })
  expect(JSON.stringify(profile).length).toBeLessThan(3000)
  expect(profile.length).toBeGreaterThan(5)
  expect([profile[0].stack[0], profile[0].stack.length]).toEqual(['f70 (app.js:1)', 12])
})
