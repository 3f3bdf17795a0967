import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { beforeAll, describe, expect, test } from 'vitest'
import { gate } from '../support/app.js'
import { expectCause, explained, text, warmFetch } from '../support/explained.js'
import { slowService } from '../support/slowness.js'
import { connect } from '../support/wire.js'

beforeAll(warmFetch)

describe('waiting for others', () => {
  test('call: the one that took longest, and calls side by side count once', async () => {
    const [host, { app, record, metric }] = await Promise.all([slowService(), explained()])
    app.get('/a', () => Promise.all([text(`http://${host}/users/7?ms=400`), text(`http://${host}/quick?ms=250`)]))
    await app.inject('/a')
    expectCause(await record(), 'call', `GET ${host}/users/:id`)
    const { calls, completedMs } = await record()
    expect(calls.map(({ kind, name, count }) => [kind, name, count])).toEqual([
      ['http', `GET ${host}/users/:id`, 1],
      ['http', `GET ${host}/quick`, 1],
    ])
    expect(calls[0].ms).toBeGreaterThan(399)
    expect(calls[0].ms).toBeLessThan(completedMs)
    expect(await metric('splittime_slow_requests_total', { http_route: '/a', cause: 'call' })).toBe(1)
    expect(await metric('splittime_call_seconds_total', { http_route: '/a', kind: 'http' })).toBeCloseTo(
      (calls[0].ms + calls[1].ms) / 1000,
      4,
    )
  })

  test.each([
    [4, 'call', ''],
    [5, 'repeated', '5 × '],
  ])('the same call %i times is %s', async (times, cause, prefix) => {
    const [host, { app, record }] = await Promise.all([slowService(), explained()])
    app.get('/a', async request => {
      for (let id = 1; id <= times; id++) await request.split('db', () => text(`http://${host}/items/${id}?ms=90`))
      return 'ok'
    })
    await app.inject('/a')
    expectCause(await record(), cause, `${prefix}GET ${host}/items/:id`)
  })

  test('a call that is still running when the client leaves is the cause', async () => {
    const [host, { app, record, listen }] = await Promise.all([slowService(), explained()])
    const waited = gate()
    app.get('/a', () => {
      sleep(300).then(waited.open)
      return text(`http://${host}/never?ms=3000`)
    })
    const { leave } = connect('HTTP/1.1', await listen()).request('/a')
    await waited
    leave()
    expectCause(await record(), 'call', `GET ${host}/never`)
  })

  test('split: the innermost, or an interceptor', async () => {
    const auth = { name: 'Auth', preHandle: request => sleep(request.url === '/guard' ? 300 : 0, true) }
    const { app, record } = await explained({}, { interceptors: [auth] })
    app.get('/own', request => request.split('outer', () => request.split('inner', () => sleep(300, 'ok'))))
    app.get('/guard', () => 'ok')
    await app.inject('/own')
    await app.inject('/guard')
    expectCause(await record(1), 'split', 'inner')
    expectCause(await record(2), 'split', 'Auth.preHandle')
  })

  test('a timer is a wait at its line, and a stream that is slow to produce is not guessed at', async () => {
    const { app, record, listen } = await explained()
    app.get('/timer', () => sleep(300, 'ok'))
    const slowly = new Readable({ read() {} })
    app.get('/stream', () => slowly)
    const client = connect('HTTP/1.1', await listen())
    await client.request('/timer').over
    const { over } = client.request('/stream')
    await sleep(300)
    slowly.push(null)
    await over
    expectCause(await record(1), 'wait', /\(test\/explain\/causes\.test\.ts:\d+\), waiting for a timer$/)
    expectCause(await record(2), 'unknown', 'write')
  })
})

describe('the other fields', () => {
  test('queueMs reads X-Request-Start in any unit, and is absent when that makes no sense', async () => {
    const { app, records } = await explained({ slowMs: Infinity })
    app.get('/a', () => 'ok')
    await app.ready()
    const then = Date.now() - 5000
    const good = [`t=${then / 1000}`, `${then}`, `t=${then}`, `t=${then}000`, `${then}000000`]
    const bad = ['soon', '', 't=12', `${then + 60_000}`, `${then - 1e9}`, `${then}, ${then}`]
    for (const value of [...good, ...bad]) await app.inject({ url: '/a', headers: { 'x-request-start': value } })
    const most = Date.now() - then + 1
    expect(records.map(({ queueMs }) => queueMs && queueMs > 4999 && queueMs < most)).toEqual([
      ...good.map(() => true),
      ...bad.map(() => undefined),
    ])
  })

  test('calls of quick requests are counted, and listed only with splits', async () => {
    const [host, { app, record, metric }] = await Promise.all([slowService(), explained({ slowMs: Infinity })])
    app.get('/a', () => text(`http://${host}/a`))
    await app.inject('/a')
    expect(Object.keys(await record()).filter(key => /^ca(ll|use)/.test(key))).toEqual([])
    expect(await metric('splittime_calls_total', { http_route: '/a', kind: 'http' })).toBe(1)
  })

  test('the list of calls is bounded, adds up, keeps a late heavy name, and has no secret parameter', async () => {
    const [host, { app, record, texts }] = await Promise.all([slowService(), explained({ slowMs: 0 })])
    const word = at => String.fromCharCode(103 + (at % 20), 103 + at / 20)
    app.get('/reset/:token', async request => {
      for (let at = 0; at < 80; at++) await text(`http://${host}/${word(at)}`)
      return text(`http://${host}/check/${request.params.token}?ms=400`)
    })
    await app.inject('/reset/sesame')
    const { calls } = await record()
    expect(calls.filter(call => call.name !== 'other').length).toBeLessThanOrEqual(8)
    expect(calls.reduce((sum, call) => sum + call.count, 0)).toBe(81)
    expect(calls.map(call => call.name)).toContain(`GET ${host}/check/[Redacted]`)
    expect(texts.join('')).not.toContain('sesame')
  })
})

test("a where, profile or heldBy from the user's fields stays the user's", async () => {
  const own = { where: 'Oslo', profile: 'premium', heldBy: 7 }
  const { app, record } = await explained({ slowMs: 0, fields: () => own })
  app.get('/a', () => sleep(30, 'ok'))
  await app.inject('/a')
  expect(await record()).toMatchObject({ ...own, cause: expect.any(String) })
})

test('an event stream is marked, also without explain', async () => {
  const { app, record, listen } = await explained({ explain: false })
  app.get('/:type', (request, reply) => reply.type(`text/${request.params.type}`).send(Readable.from([sleep(20, 'a')])))
  const client = connect('HTTP/1.1', await listen())
  for (const type of ['event-stream', 'plain']) await client.request(`/${type}`).over
  expect([(await record(1)).stream, (await record(2)).stream]).toEqual([true, undefined])
})
