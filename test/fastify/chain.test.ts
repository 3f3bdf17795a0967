import { splittime } from 'splittime'
import { describe, expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

const tracer = (trace, name, stage) => ({
  name,
  stage,
  preHandle: () => Boolean(trace.push(`pre:${name}`)),
  postHandle: () => void trace.push(`post:${name}`),
  afterCompletion: () => void trace.push(`after:${name}`),
})

describe('order and stage', () => {
  test('preHandle runs by ascending order with ties as registered, and the other phases in reverse', async () => {
    const trace = []
    const { app, record } = await buildApp({
      interceptors(registry) {
        registry.addInterceptor(tracer(trace, 'late')).order(1)
        registry.addInterceptor(tracer(trace, 'a'))
        registry.addInterceptor(tracer(trace, 'b'))
        registry.addInterceptor(tracer(trace, 'early')).order(-5)
      },
    })
    await app.inject('/')
    await record()
    expect(trace.join(' ')).toBe(
      'pre:early pre:a pre:b pre:late post:late post:b post:a post:early after:late after:b after:a after:early',
    )
  })

  test('one cursor goes as far as each hook allows, so order wins over stage', async () => {
    const trace = []
    const stages = ['onRequest', undefined, 'preHandler', 'onRequest']
    const { app } = await buildApp({
      interceptors: stages.map((stage, at) => ({
        stage,
        preHandle: request => Boolean(trace.push(`${at}:${request.body}`)),
      })),
    })
    app.addHook('onRequest', async () => void trace.push('onRequest hook'))
    app.post('/', () => 'ok')
    await app.inject({ method: 'POST', url: '/', payload: 'body', headers: { 'content-type': 'text/plain' } })
    expect(trace).toEqual(['0:undefined', 'onRequest hook', '1:undefined', '2:body', '3:body'])
  })

  test('synchronous interceptors take no later tick', async () => {
    let ticked = false
    const start = { preHandle: () => process.nextTick(() => (ticked = true)) ?? true }
    const { app } = await buildApp({ interceptors: [start, tracer([], 'a'), tracer([], 'b', 'preHandler')] })
    let sentInTheSameTick
    app.get('/', (_request, reply) => {
      sentInTheSameTick = reply.send({}).raw.headersSent && !ticked
    })
    await app.inject('/')
    expect(sentInTheSameTick).toBe(true)
  })
})

describe('coverage', () => {
  const stop = { preHandle: () => false }

  test('routes before and after it, in children, under prefixes, and 404s', async () => {
    const declare = async (app, name) => {
      app.get(`/${name}`, () => '')
      await app.register(async child => child.register(async inner => inner.get('/deep', () => '')), {
        prefix: `/${name}`,
      })
      await app.register(async child => child.setNotFoundHandler(() => ''), { prefix: `/${name}-404` })
    }
    const { app, record, records } = await buildApp({ interceptors: [stop], before: app => declare(app, 'before') })
    await declare(app, 'after')
    const urls = ['before', 'after'].flatMap(name => [`/${name}`, `/${name}/deep`, `/${name}-404/x`]).concat('/none')
    for (const url of urls) await app.inject(url)
    await record(urls.length)
    expect(records.map(({ path, status }) => [path, status])).toEqual(urls.map(url => [url, 403]))
  })

  test('inside a plugin it covers that scope, in one order and one record with the outer chain', async () => {
    const trace = []
    const { app, record, records } = await buildApp({ interceptors: [tracer(trace, 'outer')] })
    app.get('/out', () => '')
    app.register(async child => {
      await child.register(splittime, {
        interceptors: registry => registry.addInterceptor(tracer(trace, 'inner')).order(-1),
      })
      child.get('/in', () => '')
    })
    await app.inject('/in')
    await app.inject('/out')
    await record(2)
    expect(trace.filter(step => step.startsWith('pre'))).toEqual(['pre:inner', 'pre:outer', 'pre:outer'])
    expect(records.map(({ path }) => path)).toEqual(['/in', '/out'])
  })

  test('a request that is routed a second time meets the guards of its new route, and is recorded once', async () => {
    const { app, record, records, listen } = await buildApp({
      interceptors: registry => registry.addInterceptor(stop).addPathPatterns('/admin'),
    })
    app.get('/admin', () => 'secret')
    app.get('/forward', (request, reply) => {
      app.routing(Object.assign(request.raw, { url: '/admin' }), reply.hijack().raw)
    })
    expect((await fetch(`http://127.0.0.1:${await listen()}/forward`)).status).toBe(403)
    await record()
    await app.close()
    expect(records).toMatchObject([{ path: '/forward', status: 403 }])
  })
})
