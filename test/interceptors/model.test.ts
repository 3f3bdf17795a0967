import { join } from 'node:path'
import view from '@fastify/view'
import { Eta } from 'eta'
import { ModelAndView, ModelInterceptor } from 'splittime'
import { expect, test, vi } from 'vitest'
import { buildApp } from '../support/app.js'
import { root } from '../support/processes.js'

const before = app => app.register(view, { engine: { eta: new Eta() }, root: join(root, 'test/fixtures/views') })

async function serve(handler, interceptors, options = {}) {
  const { app } = await buildApp({ before, interceptors })
  app.get('/', options, handler)
  return app.inject('/')
}

test.each([
  ['sync', () => ({ user: '<ada>', title: 'shared' })],
  ['async', async () => ({ user: '<ada>', title: 'shared' })],
])("%s shared attributes join the model, and the handler's own win", async (_pace, attributes) => {
  const model = { title: 'Home' }
  const response = await serve(() => new ModelAndView('page', model), [new ModelInterceptor(attributes)])
  expect([response.body, response.headers['content-type']]).toEqual([
    'Home for &lt;ada&gt;',
    'text/html; charset=utf-8',
  ])
  expect(model).toEqual({ title: 'Home' })
})

test('postHandle can change the view and the model before rendering', async () => {
  const postHandle = (_request, _reply, { payload }) => {
    payload.view = 'other'
    payload.model.title += '!'
  }
  const handler = async (_request, reply) => void reply.send(new ModelAndView('page', { title: 'Home' }))
  expect((await serve(handler, [{ postHandle }])).body).toBe('other Home!')
})

test('redirects and JSON are left alone', async () => {
  const attributes = vi.fn()
  const interceptors = [new ModelInterceptor(attributes)]
  const redirect = await serve(() => new ModelAndView('redirect:/é?a=%20\r\nx'), interceptors)
  expect([redirect.statusCode, redirect.headers.location, redirect.body]).toEqual([302, '/%C3%A9?a=%20%0D%0Ax', ''])
  expect(
    (await serve((_request, reply) => reply.code(303) && new ModelAndView('redirect:/'), interceptors)).statusCode,
  ).toBe(303)
  expect((await serve(() => ({ view: 'page' }), interceptors)).json()).toEqual({ view: 'page' })
  expect(attributes).not.toHaveBeenCalled()
})

test('an error handler and a guard can answer with a view', async () => {
  const page = new ModelAndView('other', { title: 'no' })
  const failed = await serve(() => Promise.reject(new Error()), [], {
    errorHandler: (_error, _request, reply) => reply.code(500) && page,
  })
  const refused = await serve(() => '', [{ preHandle: (_request, reply) => reply.code(403).send(page) && false }])
  expect([failed.statusCode, failed.body, refused.statusCode, refused.body]).toEqual([500, 'other no', 403, 'other no'])
})

test('a view that cannot be rendered is a clear error, and its model is never sent', async () => {
  const page = () => new ModelAndView('missing', { secret: 'SECRET' })
  const { app } = await buildApp()
  app.get('/', page)
  const responses = [await app.inject('/'), await serve(page), await serve(() => ({ nested: page() }))]
  expect(responses.map(response => [response.statusCode, response.json().message])).toEqual([
    [500, expect.stringContaining('Install @fastify/view')],
    [500, expect.stringContaining('missing')],
    [500, expect.stringContaining('cannot be sent as JSON')],
  ])
  for (const { body } of responses) expect(body).not.toContain('SECRET')
})

test('a hook that answers with a view keeps the handler from running', async () => {
  const handler = vi.fn()
  const preHandler = async (_request, reply) => void reply.send(new ModelAndView('other', { title: 'no' }))
  expect((await serve(handler, [], { preHandler })).body).toBe('other no')
  expect(handler).not.toHaveBeenCalled()
})
