import { setImmediate as nextTurn } from 'node:timers/promises'
import { pino } from 'pino'
import { pinoHttp } from 'pino-http'
import { describe, expect, onTestFinished, test } from 'vitest'
import { capture } from '../../../support/app.js'
import { connect } from '../../../support/wire.js'
import { boom, close, createServer, EXPRESSES, listen, ok, serve } from '../../rig.js'

describe.each(EXPRESSES)('Express $name', ({ create, Router, json, wildcard }) => {
  test('the first error that reaches error handling is `err`, whatever comes of it', async () => {
    const app = create()
      .use('/middleware', (_req, _res, next) => setImmediate(next, 'boom'))
      .use('/handled/:a', Router().get('/:b', boom))
      .get('/local', boom, (_error, _req, res, _next) => res.sendStatus(200))
      .get('/view', (_req, res) => res.sendFile('/no/such/file'))
      .use('/handled', (_error, _req, _res, next) => next(new Error('worse')))
      .use('/handled', (_error, _req, res, _next) => res.sendStatus(422))
    const { ask } = await serve(app)
    const err = { message: 'boom' }
    expect(await ask('/middleware')).toMatchObject({ status: 500, err })
    expect(await ask('/handled/1/2')).toMatchObject({ status: 422, route: '/handled/:a/:b', err })
    expect(await ask('/local')).toMatchObject({ status: 200, err })
    expect(await ask('/view')).toMatchObject({ status: 404, route: '/view', err: { code: 'ENOENT' } })
    expect(await ask('/nowhere')).not.toHaveProperty('err')
  })

  test('what is passed to `next` but is not an Error is `err` only if the request fails', async () => {
    const app = create()
      .get('/:status', (req, res, next) => res.status(Number(req.params.status)) && next({ message: 'the body' }))
      .use((body, _req, res, _next) => res.json(body))
    const { ask } = await serve(app)
    const success = await ask('/201')
    expect(success).toMatchObject({ status: 201, responseMs: expect.any(Number) })
    expect(success).not.toHaveProperty('err')
    expect(await ask('/409')).toMatchObject({ status: 409, err: { message: 'the body' } })
  })

  test('mounted middleware keeps its path as the route when it fails, but not for a 404 or a request that it passes on', async () => {
    const app = create()
      .use('/v1', Router().use('/graphql', boom))
      .use('/gone', (_req, res) => res.sendStatus(404))
      .use('/passed', (_req, _res, next) => next())
      .use(ok)
      .use((_error, _req, res, _next) => res.sendStatus(500))
    const { ask } = await serve(app)
    expect(await ask('/v1/graphql')).toMatchObject({ status: 500, route: '/v1/graphql' })
    expect(await ask('/gone')).not.toHaveProperty('route')
    expect(await ask('/passed')).not.toHaveProperty('route')
  })

  const misses = [
    ['/reset/sesame', { method: 'DELETE' }],
    ['/reset/sesame/typo'],
    ['/reset/sesame%zz'],
    ['/reset/sesame', { headers: { refuse: 'early' } }],
    ['/reset/sesame', { headers: { refuse: 'wide' } }],
    ['/team/sesame/member/sesame2', { headers: { refuse: 'early' } }],
    ['/app/invite/sesame', { headers: { refuse: 'early' } }],
    ['/share/sesame/a.png'],
    ['/team/sesame/member/sesame2'],
    ['/pattern/sesame', { headers: { refuse: 'early' } }],
    ['/pattern/sesame'],
    ['/reset/sesame'],
  ]
  test.each(misses)('no line holds the secret of a first request for %s %j', async (path, request) => {
    const refuse = when => (req, res, next) => (req.headers.refuse === when ? res.sendStatus(401) : next())
    const tell = req => {
      throw new Error(`no such ${req.originalUrl}`)
    }
    const app = create()
      .use(refuse('early'))
      .all(wildcard, refuse('wide'))
      .get('/reset/:token', tell)
      .get(/^\/pattern\/(?<token>\w+)$/, tell)
      .use('/team/:token', Router().get('/member/:token', tell))
      .use('/app', create().get('/invite/:secret', tell))
      .use('/share/:token', ok)
    const { ask, texts, registry } = await serve(app, { lines: 'all' })
    expect((await ask(path, request)).path).toContain('[Redacted]')
    expect(texts.length).toBeGreaterThan(1)
    expect(texts.join('') + (await registry.metrics())).not.toContain('sesame')
  })

  test('a secret of a route that was added later is masked, and other values are not', async () => {
    const inner = Router()
    const { ask } = await serve(create().use('/in/:id', inner), { secretParams: /key/ })
    await ask('/in/1')
    inner.post('/:token/:key', ok)
    expect((await ask('/in/1/2/3')).path).toBe('/in/1/2/[Redacted]')
  })

  test("the splits follow the request, `req.split` adds the app's own, and all lines have the route", async () => {
    const app = create()
      .use(json())
      .post('/:id', async (req, res) => res.json(await req.split('db', () => nextTurn(req.body))))
    const { ask, lines } = await serve(app, { splits: 'all', lines: 'all', serverTiming: true })
    const request = { method: 'POST', body: '[1]', headers: { 'content-type': 'application/json' } }
    const { splits, seen, completedMs, responseMs } = await ask('/1', request)
    expect(Object.keys(splits)).toEqual(['hooks', 'body', 'handler', 'render', 'write', 'db'])
    expect(Object.values(splits).reduce((sum, ms) => sum + ms) - splits.db).toBeCloseTo(completedMs, 2)
    expect(responseMs).toBeCloseTo(splits.hooks + splits.body + splits.handler, 2)
    expect([seen.body, seen.headers['server-timing']]).toEqual(['[1]', expect.stringContaining('db;dur=')])
    expect(lines.map(({ msg, route, path }) => [msg, route, path])).toEqual(
      ['calling', 'response', 'completed'].map(msg => [msg, '/:id', '/1']),
    )
    expect((await ask('/a/b')).splits).not.toHaveProperty('handler')
  })

  test('the client sees the same as without the timing, but for the ID', async () => {
    const app = create()
      .use(
        '/a/:a',
        create().use(
          '/b',
          Router({ mergeParams: true }).get('/:c', (req, res, next) => {
            const { params, baseUrl, url, originalUrl, route } = req
            res.json([params, baseUrl, url, originalUrl, route.path, next === req.next])
          }),
        ),
      )
      .get('/fail', (_req, _res, next) => next('no'))
      .use((error, _req, res, next) => (error.status ? res.sendStatus(error.status) : next(error)))
    const plain = await createServer('HTTP/1.1', app)
    onTestFinished(() => close(plain))
    const [untimed, { ask }] = [connect('HTTP/1.1', await listen(plain)), await serve(app)]
    const comparable = ({ headers: { date, 'x-request-id': id, ...headers }, ...rest }) => ({ headers, ...rest })
    for (const method of ['GET', 'HEAD', 'OPTIONS', 'PUT']) {
      for (const path of ['/a/1/b/2?q', '/fail', '/a/%zz']) {
        expect(comparable((await ask(path, { method })).seen)).toEqual(
          comparable(await untimed.request(path, { method }).over),
        )
      }
    }
  })
})

test('pino-http logs under the same ID', async () => {
  const theirs = capture()
  const app = EXPRESSES[1]
    .create()
    .use(pinoHttp({ logger: pino({}, theirs.stream) }))
    .use(ok)
  const { reqId } = await (await serve(app)).ask('/')
  expect((await theirs.until(() => theirs.lines[0])).req.id).toBe(reqId)
})
