import cors from '@fastify/cors'
import fc from 'fast-check'
import { pino } from 'pino'
import { describe, expect, test } from 'vitest'
import { buildApp, capture } from '../support/app.js'
import { freePort } from '../support/processes.js'
import { rawGet } from '../support/wire.js'

describe('secretParams', () => {
  test.each([
    ['/reset/:token', '/reset/abc', '/reset/[Redacted]'],
    ['/reset/:token', '/reset/reset', '/[Redacted]/[Redacted]'],
    ['/reset/:token', '/r%65set/%61b%2Fc?next=1', '/r%65set/[Redacted]'],
    ['/u/:id/:apiSecret/x', '/u/7/abc/x', '/u/7/[Redacted]/x'],
    ['/u/:id/:password', '/u//abc', '/u//[Redacted]'],
    ['/f/:id-:token.json', '/f/7-abc.json', '/f/[Redacted]'],
    ['/f/:token(^[a-z/]+$)/x', '/f/abc/x', '/f/[Redacted]/x'],
    ['/f/:token?', '/f', '/f'],
    ['/f/:token/*', '/f/abc/d/e', '/f/[Redacted]/d/e'],
    ['/token/:id', '/token/7', '/token/7'],
  ])('on %s, %s is logged as %s', async (route, url, path) => {
    const { app, record, listen } = await buildApp()
    app.get(route, () => 'ok')
    await rawGet(await listen(), url)
    expect(await record()).toMatchObject({ status: 200, route, path })
  })

  test('a request that misses its route is masked too', async () => {
    const { app, until, records, texts, listen } = await buildApp({ before: app => app.get('/early/:token', () => '') })
    await app.register(cors)
    app.get('/reset/:token', () => 'ok')
    const port = await listen()
    const misses = ['/reset/sesame/', '/RESET/sesame', '//reset//sesame', '/a/../reset/sesame', '/reset/sesame%zz']
    const targets = [...misses, `/reset/${'sesame'.repeat(30)}`, '/early/sesame/more', 'http://a/reset/sesame/x']
    for (const target of targets) await rawGet(port, target)
    for (const method of ['POST', 'OPTIONS']) await app.inject({ method, url: '/reset/sesame' })
    await app.inject('/other/thing')
    await until(() => records.length === targets.length + 3)
    expect(texts.join('')).not.toContain('sesame')
    expect(records.at(-1).path).toBe('/other/thing')
  })

  test('no spelling of the value reaches any line, label or name', async () => {
    const fail = request => {
      const { token } = request.params
      const spellings = [
        request.url,
        token,
        encodeURIComponent(token),
        encodeURIComponent(request.url),
        new URLSearchParams({ token }),
      ]
      throw new Error(spellings.join(' '), { cause: new Error(`no ${JSON.stringify(token)}`) })
    }
    const { app, texts, records, registry } = await buildApp({
      fastify: { routerOptions: { caseSensitive: false, ignoreDuplicateSlashes: true } },
      timing: { lines: 'all', route: request => request.url, labels: { url: request => request.url }, slowMs: fail },
      interceptors: [{ afterCompletion: fail }],
    })
    app.get('/reset/:token', fail)
    const part = fc.string({ unit: fc.constantFrom(...'aZ9 /+%"é😀.&=~'), maxLength: 4 })
    const spell = fc.constantFrom(encodeURIComponent, text => Buffer.from(text).toString('hex').replace(/../g, '%$&'))
    await fc.assert(
      fc.asyncProperty(
        part,
        part,
        spell,
        fc.constantFrom('/reset/', '/Reset//'),
        async (before, after, spelt, start) => {
          await app.inject(start + spelt(`${before}sesame${after}`))
        },
      ),
      { seed: 1, numRuns: 60 },
    )
    expect(records.filter(record => record.status === 500)).toHaveLength(60)
    expect(texts.join('') + (await registry.metrics())).not.toMatch(/sesame|73%(25)?65%(25)?73/)
  })

  test.each([
    [false, '/a/abc/def'],
    [/^key$/g, '/a/abc/[Redacted]'],
    [/\*|token/, '/a/[Redacted]/def'],
  ])('as %s', async (secretParams, path) => {
    const { app, records } = await buildApp({ timing: { secretParams } })
    app.get('/a/:token/:key', () => 'ok')
    await app.inject('/a/abc/def')
    await app.inject('/a/abc/def')
    expect(records.map(record => record.path)).toEqual([path, path])
  })

  test("pino's redact applies to the record", async () => {
    const { stream, record } = capture()
    const { app } = await buildApp({ timing: { logger: pino({ redact: ['path', 'err.cause.message'] }, stream) } })
    app.get('/a', () => Promise.reject(new Error('outer', { cause: new Error('inner') })))
    await app.inject('/a')
    expect(await record()).toMatchObject({ path: '[Redacted]', err: { cause: { message: '[Redacted]' } } })
  })
})

describe('the errors that an error holds', () => {
  async function logged(makeError, options = {}) {
    const { stream, record, texts } = capture()
    const { app } = await buildApp({ timing: { logger: pino(options, stream) } })
    app.get('/a', async () => Promise.reject(await makeError()))
    await app.inject('/a')
    return { ...(await record()), text: texts[0] }
  }

  test('the root of a failed fetch is kept', async () => {
    const url = `http://127.0.0.1:${await freePort()}`
    const { err } = await logged(() => fetch(url).catch(cause => new Error('no stock', { cause })))
    expect(err).toMatchObject({
      message: 'no stock',
      cause: { message: 'fetch failed', cause: { code: 'ECONNREFUSED' } },
    })
    expect(err.stack).toMatch(/caused by: .*caused by: Error: connect ECONNREFUSED/s)
  })

  test('so are lists, and errors under any name, with no other property and no query or credentials', async () => {
    const inner = Object.assign(new TypeError('https://ann:sesame@b.example/c?key=sesame failed'), { auth: 'sesame' })
    const all = new AggregateError([new Error('a', { cause: inner }), 'sesame'], 'all')
    const { err, text } = await logged(() => Object.assign(all, { originalError: new RangeError('b') }))
    expect({ ...err, stack: undefined }).toEqual({
      type: 'AggregateError',
      message: 'all',
      errors: [
        { type: 'Error', message: 'a', cause: { type: 'TypeError', message: 'https://b.example/c failed' } },
        { type: 'RangeError', message: 'b' },
      ],
    })
    expect(text).not.toContain('sesame')
  })

  test('a long chain keeps its root, and wide, circular or unreadable ones stay within a line', async () => {
    const long = 'x'.repeat(5000)
    const chain = Array.from({ length: 50 }).reduce(cause => new Error(long, { cause }), new Error('the root'))
    const circle = new Error('circle')
    circle.cause = circle
    const wide = new AggregateError(
      Array.from({ length: 2000 }, () => new Error(long)),
      long,
    )
    const unreadable = Object.defineProperty(new Error('a'), 'cause', { get: () => JSON.parse('') })
    const lines = await Promise.all([chain, circle, wide, unreadable].map(error => logged(() => error)))
    expect(lines[0].err.cause.cause.cause.cause.message).toBe('the root')
    expect(lines[1].err).not.toHaveProperty('cause')
    expect(lines[2].err.errors).toHaveLength(8)
    for (const { text } of lines) expect(Buffer.byteLength(text)).toBeLessThan(4096)
  })

  test("they stand under pino's errorKey", async () => {
    const line = await logged(() => new RangeError('no'), { errorKey: 'error' })
    expect(line.error).toMatchObject({ type: 'RangeError', message: 'no' })
    expect(line).not.toHaveProperty('err')
  })
})
