import { createAdaptorServer } from '@hono/node-server'
import Router from '@koa/router'
import Fastify from 'fastify'
import { Hono } from 'hono'
import Koa from 'koa'
import { describe, expect, test } from 'vitest'
import { boom, ok, serve } from '../rig.js'

/** Each app refuses a request with a `deny` header, and has `/cards/:token` and `/fail`. */
const APPS = {
  async Fastify() {
    const app = Fastify()
      .addHook('onRequest', async (request, reply) => request.headers.deny && reply.code(401).send())
      .register(async scope => scope.get('/:token', () => 'ok'), { prefix: '/cards' })
      .get('/fail', boom)
    await app.ready()
    return app.server
  },
  Koa() {
    const router = new Router()
      .use((ctx, next) => (ctx.headers.deny ? ctx.throw(401) : next()))
      .get('/cards/:token', ctx => Object.assign(ctx, { body: ctx._matchedRoute }))
      .get('/fail', boom)
    const callback = Object.assign(new Koa(), { silent: true }).use(router.routes()).callback()
    return (req, res) => callback(req, res)
  },
  Hono() {
    const app = new Hono()
      .use((c, next) => (c.req.header('deny') ? c.body(null, 401) : next()))
      .get('/cards/:token', c => c.text('ok'))
      .route(
        '/fail',
        new Hono().get('/', boom).onError((_error, c) => c.body(null, 500)),
      )
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false })
  },
}

describe.each(Object.keys(APPS))('%s under timeServer, with no options', name => {
  test('has its routes and errors', async () => {
    const { ask } = await serve(await APPS[name]())
    expect(await ask('/cards/sesame')).toMatchObject({ status: 200, route: '/cards/:token' })
    expect(await ask('/cards/sesame', { method: 'HEAD' })).toMatchObject({ status: 200, route: '/cards/:token' })
    expect(await ask('/cards/sesame', { headers: { deny: 'yes' } })).toMatchObject({
      status: 401,
      route: '/cards/:token',
    })
    expect(await ask('/fail')).toMatchObject({ status: 500, route: '/fail', err: { message: 'boom' } })
    expect(await ask('/nowhere')).not.toHaveProperty('route')
  })

  test.for(['/cards/sesame', '/cards/sesame/typo'])(
    'has no secret in any line of a first request for %s',
    async path => {
      const { ask, texts } = await serve(await APPS[name](), { lines: 'all' })
      expect((await ask(path)).path).toContain('[Redacted]')
      expect(texts.join('')).not.toContain('sesame')
    },
  )
})

test("Koa's context still has the matched route", async () => {
  const { ask } = await serve(APPS.Koa())
  expect((await ask('/cards/1')).seen.body).toBe('/cards/:token')
})

test("the search for a framework runs none of the app's getters or proxy traps", async () => {
  const touched = []
  const traps = new Proxy({}, { get: (_, trap) => void touched.push(trap) })
  const proxy = new Proxy(() => {}, traps)
  const settings = {
    get use() {
      return touched.push('use')
    },
  }
  const { ask } = await serve((req, res) => (req.url === '/never' ? proxy(settings) : ok(req, res)))
  expect((await ask('/')).status).toBe(200)
  expect(touched).toEqual([])
})

test('templates may be spelt as Next.js does', async () => {
  const { ask } = await serve(ok, { templates: ['/cards/[token]'] })
  expect((await ask('/cards/sesame')).path).toBe('/cards/[Redacted]')
})
