import { setImmediate } from 'node:timers/promises'
import multipart from '@fastify/multipart'
import { pino } from 'pino'
import { CurrentRequestId, RequestValue, ValueInterceptor } from 'splittime'
import { expect, test } from 'vitest'
import { buildApp, capture, gate } from '../support/app.js'
import { run } from '../support/processes.js'
import { connect, getRequest, rawSocket, serverOptions } from '../support/wire.js'

const tenant = new RequestValue('default')
const fill = new ValueInterceptor(tenant, request => request.query.tenant)
const deep = () => setImmediate().then(() => tenant.get())

test('a value is read down the call stack, set for one request, and else the default', async () => {
  const { app } = await buildApp({ interceptors: [fill] })
  app.get('/', async () => {
    const before = await deep()
    await setImmediate().then(() => tenant.set('changed'))
    return [before, await deep()]
  })
  expect((await app.inject('/?tenant=a')).json()).toEqual(['a', 'changed'])
  expect((await app.inject('/')).json()).toEqual(['default', 'changed'])
  expect(tenant.get()).toBe('default')
  expect(() => tenant.set('a')).toThrow(/outside a request/)
})

test('a source may be async and read the body, and null is a value', async () => {
  const fromBody = Object.assign(new ValueInterceptor(tenant, async request => request.body.tenant), {
    stage: 'preHandler',
  })
  const { app } = await buildApp({ timing: false, interceptors: [fromBody] })
  app.post('/', async () => [await deep()])
  expect((await app.inject({ method: 'POST', url: '/', payload: { tenant: null } })).json()).toEqual([null])
})

test.each(['HTTP/1.1', 'HTTP/2'])('over %s it survives body parsing, multipart and an abort', async protocol => {
  const seen = []
  const [reached, arrived] = [gate(), gate()]
  const { app, listen, record } = await buildApp({
    fastify: await serverOptions(protocol),
    interceptors: [fill, { afterCompletion: async () => void seen.push(await deep()) }],
  })
  await app.register(multipart)
  app.post('/json', { preParsing: async () => arrived.open() }, deep)
  app.post('/form', async request => {
    const { file } = await request.file()
    return new Promise(resolve => file.resume().on('end', () => resolve(tenant.get())))
  })
  app.get('/hang', () => reached.open() ?? gate())
  const client = connect(protocol, await listen())

  const json = client.request('/json?tenant=a', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    upload: '[',
  })
  await arrived
  json.outgoing.end(']')
  expect((await json.over).body).toBe('a')
  await record(1)

  const body = `--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n${'x'.repeat(300_000)}\r\n--b--\r\n`
  const form = client.request('/form?tenant=b', {
    method: 'POST',
    headers: { 'content-type': 'multipart/form-data; boundary=b' },
    body,
  })
  expect((await form.over).body).toBe('b')
  await record(2)

  const hanging = client.request('/hang?tenant=c')
  await reached
  hanging.leave()
  await record(3)
  client.close()
  expect(seen).toEqual(['a', 'b', 'c'])
})

test('no value leaks on a pipelined connection, or through a hook that calls back from another request', async () => {
  const wrong = []
  const check = (where, request, expected = request.query.tenant ?? 'default') =>
    void (tenant.get() === expected || wrong.push(where))
  const { app, listen, record } = await buildApp({
    interceptors: [
      fill,
      { postHandle: request => check('post', request), afterCompletion: request => check('after', request) },
    ],
  })
  const pool = []
  app.addHook('onRequest', async request => check('onRequest', request, 'default'))
  app.addHook('preHandler', (_request, _reply, done) => {
    if (pool.push(done) === 10) for (const waiting of pool.splice(0)) waiting()
  })
  app.addHook('onResponse', async request => check('onResponse', request))
  app.get('/', request => setImmediate().then(() => check('handler', request) ?? 'ok'))
  const { socket } = await rawSocket(await listen())
  for (let batch = 1; batch <= 10; batch++) {
    socket.write(Array.from({ length: 10 }, (_, at) => getRequest(at % 2 ? '/' : `/?tenant=${batch}.${at}`)).join(''))
    await record(batch * 10)
  }
  expect(wrong).toEqual([])
})

test("the current request's ID reaches any logger's lines, once", async () => {
  const requestId = new CurrentRequestId()
  const log = capture()
  const logger = pino({ mixin: requestId.mixin }, log.stream)
  const { app } = await buildApp({ fastify: { loggerInstance: logger }, timing: { logger: undefined } })
  app.get('/', async request => {
    await setImmediate()
    logger.info('deep')
    request.log.child({}).info('own')
    return requestId.get()
  })
  const { body, headers } = await app.inject('/')
  expect([body, requestId.get(), requestId.mixin()]).toEqual([headers['x-request-id'], undefined, {}])
  expect(log.lines.map(line => line.msg)).toEqual(expect.arrayContaining(['deep', 'own', 'completed']))
  for (const text of log.texts) expect(text.match(/"reqId":"[^"]*"/g)).toEqual([`"reqId":"${body}"`])
})

test('AsyncLocalStorage is left alone until a feature needs it', async () => {
  const script = `
    import { AsyncLocalStorage } from 'node:async_hooks'
    import Fastify from 'fastify'
    import { splittime, RequestValue } from 'splittime'
    let used = false
    const { run } = AsyncLocalStorage.prototype
    AsyncLocalStorage.prototype.run = function (...args) { used = true; return run.apply(this, args) }
    const app = Fastify()
    await app.register(splittime, { timing: { lines: 'none' } })
    await app.inject('/')
    const before = used
    new RequestValue(0)
    await app.inject('/')
    process.stdout.write(before + ' ' + used)`
  expect((await run(process.execPath, ['--input-type=module', '-e', script])).stdout).toBe('false true')
})
