import basicAuth from '@fastify/basic-auth'
import bearerAuth from '@fastify/bearer-auth'
import circuitBreaker from '@fastify/circuit-breaker'
import rateLimit from '@fastify/rate-limit'
import underPressure from '@fastify/under-pressure'
import { describe, expect, test } from 'vitest'
import { buildApp, REQUESTS, total } from '../support/app.js'

const unhealthy = { healthCheck: async () => false, healthCheckInterval: 60_000 }
const BREAKER = { threshold: 1, resetTimeout: 60_000 }

const PROTECTIONS = [
  ['under-pressure', 503, app => app.register(underPressure, unhealthy)],
  [
    'under-pressure with a handler',
    529,
    app => app.register(underPressure, { ...unhealthy, pressureHandler: (_request, reply) => reply.code(529) && 'no' }),
  ],
  ['rate-limit', 429, app => app.register(rateLimit, { max: 1 })],
  [
    'rate-limit as a hook',
    429,
    async app => {
      await app.register(rateLimit, { max: 1, global: false })
      app.addHook('onRequest', app.rateLimit())
    },
  ],
  [
    'circuit-breaker as a hook',
    503,
    async app => {
      await app.register(circuitBreaker, BREAKER)
      app.addHook('preHandler', app.circuitBreaker())
    },
  ],
  [
    'circuit-breaker on each route',
    503,
    async app => {
      await app.register(circuitBreaker, BREAKER)
      const breaker = app.circuitBreaker()
      app.addHook('onRoute', route => {
        route.preHandler = breaker
      })
    },
  ],
]

const AUTHENTICATIONS = {
  before: ['Bearer key', app => app.register(bearerAuth, { keys: ['key'] })],
  after: [
    `Basic ${btoa('prometheus:key')}`,
    async app => {
      await app.register(basicAuth, { validate: async (_name, key) => (key === 'key' ? undefined : new Error('no')) })
      app.addHook('preHandler', app.basicAuth)
    },
  ],
}

describe.each(['before', 'after'])('registered %s splittime', order => {
  test.each(PROTECTIONS)(
    '%s sheds requests but no scrapes, which still need their key',
    async (_name, shed, protect) => {
      const [authorization, authenticate] = AUTHENTICATIONS[order]
      const setUp = async app => {
        await authenticate(app)
        await protect(app)
      }
      const { app } = await buildApp({ before: order === 'before' ? setUp : undefined })
      if (order === 'after') await setUp(app)
      app.get('/', () => Promise.reject(new Error('no')))
      const get = (url, method = 'GET') => app.inject({ url, method, headers: { authorization } })

      await get('/')
      expect((await get('/')).statusCode).toBe(shed)
      const scrapes = [await get('/metrics'), await get('/metrics'), await get('/metrics', 'HEAD')]
      expect(scrapes.map(scrape => scrape.statusCode)).toEqual([200, 200, 200])
      expect(total(scrapes[0].body, REQUESTS)).toBe(2)
      expect((await app.inject('/metrics')).statusCode).toBe(401)
      // A scrape that went well closes no circuit.
      expect((await get('/')).statusCode).toBe(shed)
    },
  )
})

test('authentication that answers like overload protection still refuses a scrape', async () => {
  const { app } = await buildApp()
  await app.register(rateLimit, { global: false })
  const limit = app.rateLimit()
  app.addHook('onRequest', async (request, reply) => {
    await limit(request, reply)
    throw Object.assign(new Error('The directory is down'), { statusCode: 503 })
  })
  expect((await app.inject('/metrics')).statusCode).toBe(503)
})
