import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { ModelAndView } from 'splittime'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { buildApp, gate } from '../support/app.js'
import { connect } from '../support/wire.js'

/** Puts the monotonic clock in the test's hands, so that splits are exact and nothing waits. */
function handClock() {
  let now = 1000
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now)
  onTestFinished(() => spy.mockRestore())
  const spend = (ms, result) => {
    now += ms
    return result
  }
  return { spend, wait: (ms, result) => setImmediate().then(() => spend(ms, result)) }
}

const withoutZeros = splits => Object.entries(splits).filter(([, ms]) => ms > 0)

test('each part is blamed for its own time, in order', async () => {
  const { spend, wait } = handClock()
  const auth = {
    name: 'Auth',
    preHandle: () => wait(30, true),
    postHandle: () => spend(3),
    afterCompletion: () => wait(4),
  }
  const { app, record, metric } = await buildApp({
    timing: { splits: 'all' },
    interceptors: [auth, { name: 'Body', stage: 'preHandler', preHandle: () => spend(5, true) }],
    before: early => early.addHook('onRequest', () => wait(1)),
  })
  app.decorateReply('viewAsync', () => wait(20, 'page'))
  app.addContentTypeParser('a/b', () => wait(7, {}))
  app.post('/', { preHandler: () => wait(10), onSend: () => wait(100) }, async request => {
    await request.split('db', () => wait(15))
    request.split('db', () => spend(15))
    return wait(20, new ModelAndView('page'))
  })
  await app.inject({ method: 'POST', url: '/', headers: { 'content-type': 'a/b' }, payload: 'x' })

  const { splits, responseMs, completedMs } = await record()
  expect(withoutZeros(splits)).toEqual([
    ['hooks', 111],
    ['Auth.preHandle', 30],
    ['Body.preHandle', 5],
    ['body', 7],
    ['handler', 50],
    ['Auth.postHandle', 3],
    ['render', 20],
    ['Auth.afterCompletion', 4],
    ['db', 30],
  ])
  expect([responseMs, completedMs]).toEqual([106, 230])
  const seconds = labels => metric('splittime_interceptor_duration_seconds_sum', labels)
  expect(await seconds({ interceptor: 'Auth', phase: 'preHandle' })).toBe(0.03)
  expect(await seconds({ interceptor: 'Auth', phase: 'afterCompletion' })).toBe(0.004)
  expect(await metric('splittime_interceptor_duration_seconds_count')).toBe(4)
})

test("a stream's time is writing", async () => {
  const { wait } = handClock()
  const { app, record } = await buildApp({ timing: { splits: 'all' } })
  app.get('/', () => Readable.from([1, 2]).map(() => wait(8, 'chunk')))
  await app.inject('/')
  expect(withoutZeros((await record()).splits)).toEqual([['write', 16]])
})

test('on the real clock the built-in splits add up to completedMs', async () => {
  const { app, records } = await buildApp({
    timing: { splits: 'all' },
    interceptors: [{ preHandle: () => setImmediate(true), postHandle() {} }],
  })
  app.get('/', () => ({}))
  for (let at = 0; at < 50; at++) await app.inject(at % 2 ? '/' : '/none')
  expect(records).toHaveLength(50)
  for (const { splits, completedMs } of records) {
    expect(Object.values(splits).reduce((sum, ms) => sum + ms)).toBeCloseTo(completedMs, 2)
  }
})

test('an aborted record shows the call that was still running', async () => {
  const { spend } = handClock()
  const reached = gate()
  const { app, listen, record } = await buildApp()
  app.get('/', request => request.split('db', () => spend(40, reached.open() ?? gate())))
  const exchange = connect('HTTP/1.1', await listen()).request('/')
  await reached
  exchange.leave()
  expect(withoutZeros((await record()).splits)).toEqual([
    ['handler', 40],
    ['db', 40],
  ])
})

describe('request.split', () => {
  test.each([{ splits: 'all' }, false])('passes on results and errors (timing: %o)', async timing => {
    const { app } = await buildApp({ timing })
    const then = vi.fn(resolve => resolve('built'))
    app.get('/', async request => {
      expect(() => request.split('a', () => JSON.parse('{'))).toThrow(SyntaxError)
      await expect(request.split('a', () => Promise.reject(new RangeError()))).rejects.toThrow(RangeError)
      expect(() => request.split('a', Promise.resolve())).toThrow(/a name and a function/)
      return [request.split('a', () => 1), await request.split('a', () => ({ then }))]
    })
    expect([(await app.inject('/')).json(), then.mock.calls.length]).toEqual([[1, 'built'], 1])
  })

  test('cannot take over a built-in name, or swell the record', async () => {
    const { app, record } = await buildApp({ timing: { splits: 'all' } })
    app.get('/', request => ['render', '__proto__', ...Array(500).keys()].map(name => request.split(name, () => 0)))
    await app.inject('/')
    const names = Object.keys((await record()).splits)
    expect(names.slice(0, 7)).toEqual(['hooks', 'handler', 'render', 'write', 'render_', '__proto___', '0_'])
    expect([names.length, names.at(-1)]).toEqual([4 + 33, 'other'])
  })
})

describe('Server-Timing', () => {
  async function header(serverTiming, handler = () => 'ok', url = '/') {
    const { app, listen } = await buildApp({ timing: { serverTiming } })
    app.get('/', handler)
    const response = await fetch(`http://127.0.0.1:${await listen()}${url}`)
    expect(response.status).toBe(200)
    return response.headers.get('server-timing')
  }

  test('is off unless asked for, by true or by a predicate', async () => {
    const asked = request => 'debug' in request.query
    expect([
      await header(undefined),
      await header(asked),
      await header(() => JSON.parse('{')),
      await header(async () => false),
    ]).toEqual([null, null, null, null])
    expect(await header(asked, undefined, '/?debug')).toMatch(
      /^hooks;dur=[\d.]+, handler;dur=[\d.]+, render;dur=[\d.]+, total;dur=[\d.]+$/,
    )
  })

  test("escapes names, and adds to the app's own", async () => {
    const value = await header(true, (request, reply) => {
      reply.header('server-timing', 'cache;desc=hit')
      return request.split('a "b",\\\r\né', () => 'ok')
    })
    expect(value.replace(/dur=[\d.]+/g, 'dur=0')).toBe(
      'cache;desc=hit, hooks;dur=0, handler;dur=0, render;dur=0, a__b______;dur=0;desc="a \\"b\\",\\\\%0D%0A%C3%A9", total;dur=0',
    )
  })

  test('stays within what proxies accept', async () => {
    const value = await header(true, request =>
      Array.from({ length: 32 }, (_, at) => request.split(`${at}${'é'.repeat(60)}`, () => 0)),
    )
    expect([value.length <= 2048, /total;dur=[\d.]+$/.test(value)]).toEqual([true, true])
  })
})
