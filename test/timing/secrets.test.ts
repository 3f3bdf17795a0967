import cors from '@fastify/cors'
import fc from 'fast-check'
import { pino } from 'pino'
import { describe, expect, test } from 'vitest'
import { buildApp, capture } from '../support/app.js'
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
    ['/token/:id', '/token/7', '/token/[Redacted]'],
    ['/-/user/*', '/-/user/token/abc', '/-/user/token/[Redacted]'],
    ['/verify-email/:code', '/verify-email/493021', '/verify-email/[Redacted]'],
    ['/reset/:user/:key/done', '/reset/42/c3f9-aa17/done', '/reset/42/[Redacted]/done'],
    ['/oauth/token/exchange', '/oauth/token/exchange', '/oauth/token/exchange'],
    ['/secretary/:id', '/secretary/7', '/secretary/7'],
    ['/commits/:id', `/commits/${'3fa9'.repeat(10)}`, `/commits/${'3fa9'.repeat(10)}`],
  ])('on %s, %s is logged as %s', async (route, url, path) => {
    const { app, record, listen } = await buildApp()
    app.get(route, () => 'ok')
    await rawGet(await listen(), url)
    expect(await record()).toMatchObject({ status: 200, route, path })
  })

  test.each([
    ['/-/user/token/abc', '/-/user/token/[Redacted]'],
    ['/auth/reset/sesame', '/auth/reset/[Redacted]'],
    ['/password/reset/sesame', '/password/reset/[Redacted]'],
    ['/r/V1StGXR8Z5jdHi6BmyT9qA', '/r/[Redacted]'],
    [`/r/${'3fa9'.repeat(10)}`, '/r/[Redacted]'],
    ['/in/eyJhbGciOiJub25l.e30.c2ln', '/in/[Redacted]'],
    ['/callback&access_token=sesame', '/[Redacted]'],
    ['/users/password/new', '/users/password/new'],
    ['/orders/550e8400-e29b-41d4-a716-446655440000', '/orders/550e8400-e29b-41d4-a716-446655440000'],
    ['/wiki/List_of_Formula_1_World_Champions', '/wiki/List_of_Formula_1_World_Champions'],
  ])('with no route to go by, %s is logged as %s, in its error too', async (url, path) => {
    const { app, record } = await buildApp()
    app.setNotFoundHandler(request => Promise.reject(new Error(`no ${request.url}`)))
    await app.inject(url)
    expect(await record()).toMatchObject({ path, err: { message: `no ${path}` } })
  })

  test.each([
    ['/go/[token]', '/go/abc/x', '/go/[Redacted]/x'],
    ['/go/[id]/[...secret]', '/go/7/a/b', '/go/7/[Redacted]/[Redacted]'],
    ['/go/[[...token]]', '/go/a/b', '/go/[Redacted]/[Redacted]'],
    ['/go/[slug]', '/go/abc', '/go/abc'],
  ])('the template %s masks %s as %s', async (template, url, path) => {
    const { app, record } = await buildApp({ timing: { route: () => template } })
    app.get('/go/*', () => 'ok')
    await app.inject(url)
    expect(await record()).toMatchObject({ route: template, path })
  })

  test('a guess does not change the name that the app gives a route', async () => {
    const { app, record } = await buildApp({ timing: { route: () => '/password/strength' } })
    app.get('/reset/:token', () => 'ok').get('/*', () => 'ok')
    await app.inject('/password/strength')
    expect(await record()).toMatchObject({ route: '/password/strength', path: '/password/strength' })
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
