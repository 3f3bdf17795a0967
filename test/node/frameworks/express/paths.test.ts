import express5 from 'express'
import express4 from 'express4'
import oldRouter from 'router-2.2'
import { describe, expect, test } from 'vitest'
import { REQUESTS } from '../../../support/app.js'
import { boom, EXPRESSES, ok, serve } from '../../rig.js'

async function routesOf(app, paths) {
  const { ask } = await serve(app)
  const routes = {}
  for (const path of paths) routes[path] = (await ask(path)).route
  return routes
}
const expectRoutes = async (app, expected) => expect(await routesOf(app, Object.keys(expected))).toEqual(expected)

describe.each(EXPRESSES)('Express $name', ({ create, Router, wildcard, optional }) => {
  test('the route is the whole template, also when the handler fails', async () => {
    const posts = Router().get('/', ok).get('/:post', ok).get('/:post/fail', boom)
    const { ask, metric } = await serve(create().use('/users/:user', Router().use('/posts', posts)))
    expect(await ask('/users/ann/posts/7/fail')).toMatchObject({
      route: '/users/:user/posts/:post/fail',
      status: 500,
      err: { message: 'boom' },
    })
    for (const path of [
      '/users/ann/posts/7?a=1',
      '/users/users/posts/posts',
      '/USERS/a%20b%2F/Posts/7/',
      '/users/s/posts/s',
    ]) {
      expect(await ask(path)).toMatchObject({ route: '/users/:user/posts/:post', status: 200 })
    }
    expect((await ask('/users/ann/posts')).route).toBe('/users/:user/posts')
    expect(await ask('/users/ann/nothing')).not.toHaveProperty('route')
    expect(await metric(REQUESTS, { http_route: '/users/:user/posts/:post' })).toBe(4)
  })

  test('arrays, wildcards, optional parts and several parameters in a segment', async () => {
    const inner = () => Router().get('/:id', ok)
    const app = create()
      .get('/', ok)
      .get(['/one/:a', '/two/:b'], ok)
      .use(['/cats/:cat', '/dogs/:dog/x'], inner())
      .use('/v1.0/:from-:to/', inner())
      .use('/file/:name.:type', inner())
      .use('/assets', Router().get(wildcard, ok))
      .use(`/shop${optional}`, Router().get('/a/b', ok))
    await expectRoutes(app, {
      '/': '/',
      '/one/1': '/one/:a',
      '/two/1': '/two/:b',
      '/cats/tom/1': '/cats/:cat/:id',
      '/dogs/x/x/1': '/dogs/:dog/x/:id',
      '/v1.0/1-1/1': '/v1.0/:from-:to/:id',
      '/file/file.file/1': '/file/:name.:type/:id',
      '/assets/a/b.css': `/assets${wildcard}`,
      '/shop/en/a/b': expect.stringMatching(/^\/shop\{?\/:lang[?}]?\/a\/b$/),
    })
  })

  test('a regular expression stands as it was written, and never as what it matched', async () => {
    const app = create()
      .get(/^\/item\/(\d+)$/, ok)
      .use(/^\/v\d+/, Router().get('/:id', ok))
    const routes = await routesOf(app, ['/item/77', '/v77/77'])
    expect(routes['/item/77']).toBe(String(/^\/item\/(\d+)$/))
    expect(routes['/v77/77']).toBe(Router === oldRouter ? '/*/:id' : '/^\\/v\\d+/:id')
  })

  test('mounted apps, a router mounted twice or in itself, and one behind a function', async () => {
    const shared = Router().get('/:id', ok)
    const nested = Router().get('/leaf', ok)
    nested.use('/in/:at', nested)
    const hidden = Router().get('/:id', ok)
    const app = create()
      .use('/app/:tenant', create().use('/deep', create().get('/:id', ok)))
      .use('/a', shared)
      .use('/b/:b', shared)
      .use('/tree', nested)
      .use('/lazy/:l', (req, res, next) => setImmediate(hidden, req, res, next))
      .get('/app/:tenant/after', ok)
    await expectRoutes(app, {
      '/app/t/deep/1': '/app/:tenant/deep/:id',
      '/app/t/after': '/app/:tenant/after',
      '/a/1': '/a/:id',
      '/b/1/1': '/b/:b/:id',
      '/tree/in/1/in/2/leaf': '/tree/in/:at/in/:at/leaf',
      '/lazy/1/1': '/lazy/:l/:id',
    })
  })

  test('the route is the last that took the request', async () => {
    const app = create()
    app
      .all(wildcard, (_req, _res, next) => next())
      .get('/skip/:first', (_req, _res, next) => next('route'), boom)
      .use(
        '/skip',
        Router().use((_req, _res, next) => next('router')),
      )
      .get('/skip/:second', ok)
      .use(
        '/old',
        Router().get('/:id', (req, res) => app(Object.assign(req, { url: '/skip/1' }), res)),
      )
      .use(
        '/late/:l',
        Router().get('/:id', (_req, _res, next) => next()),
      )
      .use(ok)
    const { ask } = await serve(app)
    const skipped = await ask('/skip/1')
    expect(skipped).toMatchObject({ route: '/skip/:second', status: 200 })
    expect(skipped).not.toHaveProperty('err')
    expect(await ask('/old/1')).toMatchObject({ route: '/skip/:second', path: '/old/1' })
    expect((await ask('/late/1/1')).route).toBe('/late/:l/:id')
  })

  test('another method is no route, and middleware has the path that it is mounted at', async () => {
    const { ask } = await serve(create().post('/a', ok).get('/b', ok).use('/c/:id', ok))
    for (const [path, method] of [
      ['/a', 'GET'],
      ['/a', 'HEAD'],
      ['/a', 'OPTIONS'],
    ]) {
      expect(await ask(path, { method })).not.toHaveProperty('route')
    }
    expect((await ask('/c/1/more')).route).toBe('/c/:id')
    expect((await ask('/b', { method: 'HEAD' })).route).toBe('/b')
  })

  test('a callback of `param` that fails or answers is part of its route', async () => {
    const users = Router()
      .param('id', (_req, res, next, id) => (id === 'gone' ? res.sendStatus(410) : next(new Error('boom'))))
      .get('/:id', ok)
    const { ask } = await serve(create().use('/:org', users))
    expect(await ask('/o/gone')).toMatchObject({ route: '/:org/:id', status: 410 })
    expect(await ask('/o/bad')).toMatchObject({ route: '/:org/:id', status: 500, err: { message: 'boom' } })
  })

  test('routes that are added later count', async () => {
    const app = create().use('/made', (req, res, next) => Router().get(req.path, ok)(req, res, next))
    const { ask, metric } = await serve(app)
    await ask('/')
    app.get('/later/:id', ok)
    expect((await ask('/later/1')).route).toBe('/later/:id')
    expect((await ask('/made/here')).route).toBe('/made/here')
    expect(await metric('http_server_active_requests')).toBe(0)
  })
})

test("Express 4's own patterns in a mount are read back", async () => {
  const inner = () => express4.Router().get('/:id', ok)
  const app = express4().use('/n/:n(\\d+)', inner()).use('/any/*/end', inner()).use('/(en|fr)', inner())
  await expectRoutes(app, { '/n/1/1': '/n/:n(\\d+)/:id', '/any/a/b/end/1': '/any/*/end/:id', '/fr/1': '/(en|fr)/:id' })
})

test('the two versions within each other, behind a listener that hides them', async () => {
  const app = express5()
    .use('/five/:a', express4().use('/four/:b', express5.Router().get('/:c', boom)))
    .set('env', 'test')
  const { ask } = await serve((req, res) => setImmediate(app, req, res))
  expect(await ask('/five/1/four/2/3')).toMatchObject({ route: '/five/:a/four/:b/:c', err: { message: 'boom' } })
})

test('an app that makes routes without end gets 2,000 names, and then `other`', async () => {
  const { ask, records } = await serve(
    express5().use(async (req, res) => {
      const pass = (_req, _res, next) => next()
      for (let at = 0; at <= 2000; at++) {
        await new Promise(resolve => express5.Router().get(`/{${at}}`, pass)(req, res, resolve))
      }
      res.end()
    }),
  )
  await ask('/')
  expect(records).toMatchObject([{ route: 'other' }])
})
