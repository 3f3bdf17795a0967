import cors from '@fastify/cors'
import express from '@fastify/express'
import middie from '@fastify/middie'
import { RequestValue, ValueInterceptor } from 'splittime'
import { describe, expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

describe.each([
  ['@fastify/express', express, 'expressHook'],
  ['@fastify/middie', middie, 'hook'],
])('a guard beside %s', (_name, plugin, hookOption) => {
  async function guarded({ stage, first, mount = '/admin/old', options = {} }) {
    const value = new ValueInterceptor(new RequestValue(0), () => 1)
    const { app, lines } = await buildApp({
      before: first ? undefined : app => app.register(plugin, options),
      interceptors(registry) {
        registry.addInterceptor({ name: 'AdminOnly', stage, preHandle: () => false }).addPathPatterns('/admin/**')
        registry.addInterceptor(value)
      },
    })
    if (first) await app.register(plugin, options)
    app.use(mount, (_request, response) => response.end('secret'))
    await app.ready()
    const warnings = lines.map(line => line.msg)
    return { warnings, status: (await app.inject('/admin/old')).statusCode }
  }

  test.each([{}, { first: true }, { stage: 'onRequest' }, { mount: '/' }, { mount: ['/x', '/admin'] }])(
    'is named at start-up, with the mend, when it can be passed: %j',
    async setUp => {
      expect(await guarded(setUp)).toEqual({
        status: 200,
        warnings: [expect.stringMatching(/^AdminOnly runs after .*stage to 'onRequest'/)],
      })
    },
  )

  test.each([{ stage: 'onRequest', first: true }, { mount: '/public' }, { options: { [hookOption]: 'preHandler' } }])(
    'holds, with no warning: %j',
    async setUp => expect(await guarded(setUp)).toEqual({ status: 403, warnings: [] }),
  )
})

test('any hook that serves a request ahead of a guard is reported once, but not a preflight or a refusal', async () => {
  const { app, lines } = await buildApp({ interceptors: [{ name: 'Auth', preHandle: () => false }] })
  await app.register(cors)
  app.addHook('onRequest', async (request, reply) => reply.code(Number(request.query.status)).send('cached'))
  const warnings = () => lines.filter(line => line.level === 40).map(line => line.msg)
  await app.inject({ method: 'OPTIONS', url: '/a', headers: { origin: 'a', 'access-control-request-method': 'GET' } })
  await app.inject('/a?status=429')
  expect(warnings()).toEqual([])
  await app.inject('/a?status=200')
  await app.inject('/a?status=200')
  expect(warnings()).toEqual([expect.stringMatching(/answered 200 before Auth had run/)])
})
