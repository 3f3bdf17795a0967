// The plugin beside what real apps contain.
import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { ServerResponse } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import compress from '@fastify/compress'
import cors from '@fastify/cors'
import etag from '@fastify/etag'
import express from '@fastify/express'
import helmet from '@fastify/helmet'
import middie from '@fastify/middie'
import sensible from '@fastify/sensible'
import Fastify, { LogController } from 'fastify'
import FirstFastify from 'fastify-5.0'
import { RequestValue, splittime, ValueInterceptor } from 'splittime'
import { describe, expect, onTestFinished, test } from 'vitest'
import { buildApp, capture, gate, REQUESTS } from '../support/app.js'
import { run } from '../support/processes.js'
import { connect, getRequest, rawSocket } from '../support/wire.js'

const withMiddleware = plugin => async app => {
  await app.register(plugin)
  app.use((_request, _response, next) => next())
}

const neighbours = {
  '@fastify/express': app => app.register(express),
  '@fastify/express with middleware': withMiddleware(express),
  '@fastify/middie': withMiddleware(middie),
  'compress, etag, helmet and sensible': app =>
    app.register(compress).register(etag).register(helmet).register(sensible),
  'a hook that goes past the wrapped writeHead': app =>
    app.addHook('onRequest', async (_request, reply) => {
      reply.raw.writeHead = ServerResponse.prototype.writeHead
    }),
}

describe.each(Object.keys(neighbours))('beside %s', name => {
  test.each(['before', 'after'])('registered %s, every head that went out is a status', async when => {
    const neighbour = neighbours[name]
    const { app, record, listen, metric } = await buildApp({
      before: when === 'before' ? neighbour : undefined,
      timing: { sample: 0 },
    })
    if (when === 'after') await neighbour(app)
    const arrived = gate()
    app.get('/throws', () => Promise.reject(new Error('no')))
    app.get('/half', (_request, reply) => void reply.hijack().raw.writeHead(206).write('a'))
    app.get('/hangs', () => void arrived.open())
    const client = connect('HTTP/1.1', await listen())
    await client.request('/throws').over
    expect(await record(1)).toMatchObject({ level: 50, status: 500, outcome: 'sent' })
    expect(await metric(REQUESTS, { http_response_status_code: '500', error_type: '500' })).toBe(1)
    const half = client.request('/half')
    await half.firstChunk
    half.leave()
    expect(await record(2)).toMatchObject({ status: 206, outcome: 'aborted' })
    const hangs = client.request('/hangs')
    await arrived
    hangs.leave()
    expect(await record(3)).not.toHaveProperty('status')
  })
})

test('a head keeps its status when later bytes are left behind on a connection that the client half closed', async () => {
  const { app, record, listen } = await buildApp()
  app.get('/a', (request, reply) => {
    reply.hijack().raw.writeHead(200).write('a')
    request.socket.once('end', () => reply.raw.write('b'))
  })
  const { socket } = await rawSocket(await listen())
  socket.write(getRequest('/a'))
  await once(socket, 'data')
  socket.end()
  expect(await record()).toMatchObject({ status: 200, outcome: 'aborted' })
})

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

describe('a stream that is held for postHandle is closed', () => {
  test.each([
    ['when the response is ended meanwhile', () => nextTurn(), reply => reply.raw.end('a')],
    ['when it is replaced', (_request, _reply, result) => void Object.assign(result, { payload: 'a' })],
    [
      'when it is replaced later',
      async (_request, _reply, result) => void Object.assign(await result, { payload: 'a' }),
    ],
  ])('%s', async (_when, postHandle, afterSend) => {
    const { app, listen } = await buildApp({ interceptors: [{ postHandle }] })
    const file = createReadStream(import.meta.filename)
    const closed = once(file, 'close')
    app.get('/a', (_request, reply) => {
      reply.send(file)
      afterSend?.(reply)
    })
    expect((await connect('HTTP/1.1', await listen()).request('/a').over).body).toBe('a')
    await closed
    expect(file.bytesRead).toBe(0)
  })
})

test("a plugin's root route has one label, for HEAD too", async () => {
  const { app, records } = await buildApp()
  app.register(async users => users.get('/', () => 'ok'), { prefix: '/users' })
  for (const method of ['GET', 'HEAD']) for (const url of ['/users', '/users/']) await app.inject({ method, url })
  expect(records.map(record => record.route)).toEqual(['/users', '/users', '/users', '/users'])
})

describe('fastifyLines: false', () => {
  test.each([
    ['the latest Fastify', Fastify],
    ['Fastify 5.0', FirstFastify],
  ])("leaves one line a request, and Fastify's other lines, on %s", async (_name, make) => {
    const { stream, lines } = capture()
    const app = make({ logger: { stream } })
    onTestFinished(() => app.close())
    app.get('/early', request => request.log.child({ part: 1 }).info('own') ?? 'ok')
    await app.register(splittime, { timing: { fastifyLines: false } })
    app.register(async child => child.get('/fails', () => Promise.reject(new Error('broken'))))
    for (const url of ['/early', '/fails', '/none']) await app.inject(url)
    expect(lines.map(line => line.msg)).toEqual([
      ...['own', 'completed', 'broken', 'completed'],
      ...['Route GET:/none not found', 'completed'],
    ])
    expect(new Set(lines.map(line => line.reqId)).size).toBe(3)
  })

  test("leaves the app's own log controller working, also for another app", async () => {
    class Counting extends LogController {
      #missed = 0
      routeNotFound(request) {
        request.log.info(`miss ${++this.#missed}`)
      }
    }
    const { stream, lines } = capture()
    const options = { logger: { stream }, logController: new Counting() }
    const { app } = await buildApp({ fastify: options, timing: { fastifyLines: false, lines: 'none' } })
    await app.inject('/none')
    await Fastify(options).inject('/none')
    expect(lines.map(line => line.msg)).toEqual(['miss 1', 'incoming request', 'miss 2', 'request completed'])
  })
})

test('under @fastify/aws-lambda each record is written by the time the handler resolves', async () => {
  const program = `import { Readable } from 'node:stream'
    import awsLambda from '@fastify/aws-lambda'
    import Fastify from 'fastify'
    import { splittime } from 'splittime'
    const app = Fastify()
    const slow = { afterCompletion: () => new Promise(resolve => setTimeout(resolve, 100)) }
    app.register(splittime, { interceptors: registry => registry.addInterceptor(slow).addPathPatterns('/async') })
    app.get('/:name', (request, reply) => (request.params.name === 'broken' ? void reply.raw.destroy() : 'ok'))
    const handler = awsLambda(app)
    for (const path of ['/plain', '/async', process.argv[1]]) await handler({ httpMethod: 'GET', path }, {})
    process.kill(process.pid, 'SIGKILL')`
  const check = async last => {
    const env = { AWS_LAMBDA_FUNCTION_NAME: 'shop' }
    const { stdout } = await run(process.execPath, ['--input-type=module', '-e', program, last], { env })
    expect(stdout.match(/(?<="path":")[^"]+/g)).toEqual(['/plain', '/async', last])
  }
  await Promise.all(['/async', '/broken'].map(check))
})
