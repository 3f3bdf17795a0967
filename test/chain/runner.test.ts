import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { buildApp, gate } from '../support/app.js'

describe('preHandle', () => {
  async function guarded(preHandle, before) {
    const built = await buildApp({ before, interceptors: [{ name: 'Guard', preHandle }] })
    const handler = vi.fn(() => 'handled')
    built.app.get('/', handler)
    const response = await fetch(`http://127.0.0.1:${await built.listen()}/`, { redirect: 'manual' })
    const seen = { status: response.status, body: await response.text(), record: await built.record() }
    await built.app.close()
    expect(handler).not.toHaveBeenCalled()
    return { ...seen, lines: built.lines }
  }

  test.each([
    [undefined, 403],
    [401, 401],
    [200, 200],
  ])('false with the status %s sends an empty %i', async (set, status) => {
    const seen = await guarded((_request, reply) => Boolean(set && reply.code(set)) && false)
    expect(seen).toMatchObject({ status, body: '', record: { status, stoppedBy: 'Guard' } })
    expect(seen.record).not.toHaveProperty('responseMs')
  })

  test.each([undefined, null, 1, 'true', {}, Promise.resolve('yes')])(
    '%o fails closed, and names the interceptor',
    async value => {
      const { status, body } = await guarded(() => value)
      expect([status, JSON.parse(body).message]).toEqual([500, expect.stringContaining('Guard.preHandle returned')])
    },
  )

  test.each([undefined, null, 0, 'text'])('throwing %o fails closed', async thrown => {
    expect((await guarded(() => Promise.reject(thrown))).status).toBe(500)
  })

  const slowOnSend = app => app.addHook('onSend', () => setImmediate())
  describe.each([
    ['', undefined],
    [' beside an async onSend hook', slowOnSend],
  ])('a guard that has answered causes no second reply%s', (_name, before) => {
    test.each([
      ['returns false', (_request, reply) => reply.code(401).send('no') && false],
      ['returns true', (_request, reply) => reply.code(401).send('no') && true],
      ['returns nothing', (_request, reply) => void reply.code(401).send('no')],
      ['returns the reply', (_request, reply) => reply.code(401).send('no')],
      ['returns the reply, async', async (_request, reply) => reply.code(401).send('no')],
      ['writes it raw', (_request, reply) => reply.raw.writeHead(401).end('no') && false],
    ])('and %s', async (_how, preHandle) => {
      const { lines, ...seen } = await guarded(preHandle, before)
      expect(seen).toMatchObject({ status: 401, body: 'no', record: { stoppedBy: 'Guard' } })
      expect(lines).toHaveLength(1)
    })
  })

  test('a guard can pretend that the route is not there', async () => {
    const before = app =>
      app.setNotFoundHandler(async (_request, reply) => reply.code(404).send(await setImmediate('gone')))
    expect(await guarded((_request, reply) => reply.callNotFound() && false, before)).toMatchObject({
      status: 404,
      body: 'gone',
    })
  })

  test('a hook that calls back twice does not carry a request past an undecided guard', async () => {
    const before = app =>
      app.addHook('preParsing', (_request, _reply, _payload, done) => {
        done()
        done()
      })
    expect((await guarded(() => setImmediate(false), before)).status).toBe(403)
  })
})

describe.each([
  ['sync', work => work],
  ['async', work => (request, reply, result) => setImmediate().then(() => work(request, reply, result))],
])('a %s postHandle', (_pace, paced) => {
  async function serve(handler, postHandle, options = {}) {
    const calls = vi.fn(postHandle)
    const built = await buildApp({ interceptors: [{ postHandle: paced(calls) }] })
    built.app.get('/', options, handler)
    const response = await fetch(`http://127.0.0.1:${await built.listen()}/`, { redirect: 'manual' })
    return { response, body: await response.text(), record: await built.record(), calls, lines: built.lines }
  }

  const payloads = [
    ['an object', () => ({ a: 1 }), '{"a":1}'],
    ['a string', () => 'text', 'text'],
    ['a buffer', () => Buffer.from('bytes'), 'bytes'],
    ['null', () => null, 'null'],
    ['a stream', () => Readable.from(['a', 'b']), 'ab'],
    ['a web stream', () => new Response('web').body, 'web'],
    ['a Response', () => new Response('fetch'), 'fetch'],
  ]
  test.each(payloads)('sees %s once, returned or sent', async (_kind, make, text) => {
    for (const deliver of [payload => async () => payload, payload => (_request, reply) => void reply.send(payload)]) {
      const payload = make()
      const { body, calls, response } = await serve(
        deliver(payload),
        (_request, reply) => void reply.header('x-seen', '1'),
      )
      expect([body, response.headers.get('x-seen')]).toEqual([text, '1'])
      expect(calls.mock.calls.map(call => call[2].payload === payload)).toEqual([true])
    }
  })

  test('may change the kind of payload, which a response schema still filters', async () => {
    const schema = { response: { 200: { type: 'object', properties: { kept: {} } } } }
    const change = (_request, _reply, result) =>
      void Object.assign(result, { payload: { kept: result.payload, secret: 1 } })
    const { body, response } = await serve(() => 'text', change, { schema })
    expect([body, response.headers.get('content-type')]).toEqual(['{"kept":"text"}', 'application/json; charset=utf-8'])
  })

  test('does not break an async handler that sends without returning', async () => {
    const { body, calls, lines } = await serve(async (_request, reply) => void reply.send({ a: 1 }))
    expect([body, calls.mock.calls.length, lines.length]).toEqual(['{"a":1}', 1, 1])
  })

  test('keeps the first reply of a handler that goes on to throw', async () => {
    const { body, record } = await serve(async (_request, reply) => {
      reply.send('first')
      throw new Error('too late')
    })
    expect([body, record.status]).toEqual(['first', 200])
  })

  test('survives a stream that breaks while it is held', async () => {
    const { record } = await serve(() => createReadStream('/no/such/file'))
    expect(record).toMatchObject({ status: 500, err: { code: 'ENOENT' } })
  })

  test("makes its throw the request's error, and frees the stream", async () => {
    const stream = new Readable({ read() {} })
    const { record } = await serve(
      () => stream,
      () => {
        throw Object.assign(new Error('no'), { statusCode: 409 })
      },
    )
    expect([record.status, record.err.message, stream.destroyed]).toEqual([409, 'no', true])
  })

  test('can redirect', async () => {
    const { response } = await serve(
      () => 'page',
      (_request, reply) => void reply.redirect('/elsewhere'),
    )
    expect([response.status, response.headers.get('location')]).toEqual([302, '/elsewhere'])
  })

  test.each([
    ['the handler returns an error', () => new Error('no'), {}],
    ['the handler throws a string', () => Promise.reject('no'), {}],
    ['an error handler answers', () => Promise.reject(new Error('no')), { errorHandler: () => ({ fine: true }) }],
    [
      "the route's own hook answers",
      () => 'unreached',
      { preHandler: (_request, reply, _done) => void reply.send('early') },
    ],
  ])('does not run when %s', async (_when, handler, options) => {
    const { calls, record } = await serve(handler, undefined, options)
    expect([calls.mock.calls.length, record.responseMs]).toEqual([0, undefined])
  })
})

describe('afterCompletion', () => {
  test('gets the error that an error handler answered', async () => {
    const afterCompletion = vi.fn()
    const error = new Error('handled')
    const { app, record } = await buildApp({ interceptors: [{ afterCompletion }] })
    app.get('/', { errorHandler: (_error, _request, reply) => reply.code(200).send('fine') }, () =>
      Promise.reject(error),
    )
    await app.inject('/')
    expect((await record()).status).toBe(200)
    expect(afterCompletion.mock.calls[0][2]).toBe(error)
  })

  test('has its throw logged', async () => {
    const { app, record, lines } = await buildApp({
      interceptors: [{ name: 'Audit', afterCompletion: () => Promise.reject('oops') }],
    })
    await app.inject('/')
    const { reqId } = await record()
    expect(lines[0]).toMatchObject({ level: 50, msg: 'Audit.afterCompletion threw', reqId, err: { message: 'oops' } })
  })

  test('is awaited by app.close()', async () => {
    const release = gate()
    const { app, records } = await buildApp({ interceptors: [{ afterCompletion: () => release }] })
    await app.inject('/')
    app.server.once('close', () => setImmediate().then(release.open))
    await app.close()
    expect(records).toHaveLength(1)
  })

  test('does not lose the record by never ending', async () => {
    const { app, record, lines } = await buildApp({ interceptors: [{ name: 'Stuck', afterCompletion: gate }] })
    await app.inject('/')
    expect((await record()).outcome).toBe('sent')
    expect(lines[0].msg).toContain('Stuck.afterCompletion has not ended after 5000 ms')
  })
})
