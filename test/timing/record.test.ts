import { randomUUID } from 'node:crypto'
import { pino } from 'pino'
import { LogInterceptor } from 'splittime'
import { describe, expect, test } from 'vitest'
import { buildApp, capture, REQUESTS } from '../support/app.js'
import { rawGet } from '../support/wire.js'

const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/
const raise = () => {
  throw new Error('broken')
}

async function student(options) {
  const built = await buildApp(options)
  built.app.get('/student/:id', request => request.log.info('inside') ?? request.id)
  return built
}

test('the record has its fields and no others', async () => {
  const { app, record } = await student()
  await app.inject('/student/1')
  const { time: _time, pid: _pid, hostname: _hostname, responseMs, completedMs, ...fields } = await record()
  expect(fields).toEqual({
    level: 30,
    msg: 'completed',
    reqId: expect.stringMatching(UUID),
    method: 'GET',
    path: '/student/1',
    route: '/student/:id',
    status: 200,
    outcome: 'sent',
  })
  expect([responseMs > 0, completedMs >= responseMs]).toEqual([true, true])
  expect(`${responseMs} ${completedMs}`).toMatch(/^\d+(\.\d{1,3})? \d+(\.\d{1,3})?$/)
})

test('secrets stay out of the log', async () => {
  const { app, listen, texts, record } = await student({
    timing: { lines: 'all' },
    fastify: { routerOptions: { useSemicolonDelimiter: true } },
  })
  app.get('/fail', request => {
    throw Object.assign(new Error(`cannot serve ${request.url}`), { config: { headers: request.headers } })
  })
  const port = await listen()
  const targets = [
    '/student/1?k=SECRET',
    '/student/1;k=SECRET',
    '/student/1#SECRET',
    'http://me:SECRET@a/student/1',
    '/%zz?k=SECRET',
    '/fail?k=SECRET',
  ]
  for (const target of targets) await rawGet(port, target, 'Authorization: SECRET\r\nCookie: SECRET\r\n')
  expect((await record(targets.length)).err).toMatchObject({ type: 'Error', message: 'cannot serve /fail' })
  expect(texts.join('')).not.toContain('SECRET')
})

test("a Java session's ID stays out of the logged path", async () => {
  const { app, record } = await buildApp()
  await app.inject('/cart;JSESSIONID=SECRET;v=1/items')
  expect((await record()).path).toBe('/cart;v=1/items')
})

test('a long path and a long error leave the line short enough for a shared pipe', async () => {
  const { app, record, texts } = await buildApp()
  app.get('/*', () => Promise.reject(new Error('e'.repeat(50_000))))
  await app.inject(`/${'p'.repeat(10_000)}`)
  expect((await record()).path).toMatch(/^\/p{1999}…$/)
  expect(Buffer.byteLength(texts[0])).toBeLessThanOrEqual(4096)
})

describe('the request ID', () => {
  async function idFor(headers, options) {
    const { listen, record } = await student(options)
    const response = await rawGet(await listen(), '/student/1', headers)
    const { reqId } = await record()
    expect(response.endsWith(`\r\n\r\n${reqId}`)).toBe(true)
    expect(response).toContain(`${options?.header ?? 'x-request-id'}: ${reqId}\r\n`)
    return reqId
  }

  test.each(['a', 'A.z_0:9=+/@-', 'a'.repeat(100)])('%s is kept', async id => {
    expect(await idFor(`X-Request-ID: ${id}\r\n`)).toBe(id)
  })

  test.each(['', 'a'.repeat(101), '"a"', 'a b', 'a\tb', 'a\x85', 'a\r\nx-request-id: a'])(
    '%j is replaced',
    async id => {
      expect(await idFor(`x-request-id: ${id}\r\n`)).toMatch(UUID)
    },
  )

  test('is a fresh version 4 UUID each time', async () => {
    const { app } = await student()
    const ids = new Set()
    for (let at = 0; at < 300; at++) ids.add((await app.inject('/student/1')).body)
    expect([...ids].filter(id => UUID.test(id))).toHaveLength(300)
  })

  test('follows its options', async () => {
    const options = requestId => ({ timing: { requestId }, header: requestId.header?.toLowerCase() })
    expect(await idFor('x-request-id: a\r\n', options({ trust: false }))).toMatch(UUID)
    expect(await idFor('x-trace: a\r\n', options({ header: 'X-Trace' }))).toBe('a')
    expect(await idFor('', options({ generate: request => `own${request.url}` }))).toBe('own/student/1')
    expect(await idFor('', options({ generate: randomUUID }))).toMatch(UUID)
  })

  test.each([raise, () => 'bad\nid', () => undefined, async () => raise()])(
    'survives a faulty generate (%#)',
    async generate => {
      const { app, lines, record } = await student({ timing: { requestId: { generate } } })
      await app.inject('/student/1')
      expect((await app.inject('/student/1')).body).toMatch(UUID)
      await record(2)
      expect(lines.filter(line => line.msg.startsWith('timing.requestId.generate'))).toHaveLength(1)
    },
  )

  test("is on every line of the app's logger once, Fastify's own too", async () => {
    const log = capture()
    const { app } = await student({ fastify: { logger: { stream: log.stream } }, timing: { logger: undefined } })
    const { body } = await app.inject('/student/1')
    await log.until(() => log.lines.length === 4)
    expect(log.lines.map(line => line.msg).sort()).toEqual([
      'completed',
      'incoming request',
      'inside',
      'request completed',
    ])
    for (const text of log.texts) expect(text.match(/"reqId":"[^"]*"/g)).toEqual([`"reqId":"${body}"`])
  })

  test("uses Fastify's requestIdHeader, and checks it", async () => {
    const log = capture()
    const options = { header: 'x-own', fastify: { requestIdHeader: 'x-own', logger: { stream: log.stream } } }
    expect(await idFor('x-own: a\r\n', options)).toBe('a')
    const replaced = await idFor('x-own: "a"\r\n', options)
    expect([replaced, log.lines.findLast(line => line.msg === 'inside').reqId]).toEqual([
      expect.stringMatching(UUID),
      replaced,
    ])
  })
})

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736'
test.each([
  [`00-${TRACE}-00f067aa0ba902b7-01`, TRACE],
  [`01-${TRACE}-00f067aa0ba902b7-01-later`, TRACE],
  [`00-${TRACE}-00f067aa0ba902b7-01-later`, undefined],
  [`ff-${TRACE}-00f067aa0ba902b7-01`, undefined],
  [`00-${TRACE.toUpperCase()}-00f067aa0ba902b7-01`, undefined],
  [`00-${'0'.repeat(32)}-00f067aa0ba902b7-01`, undefined],
  [`00-${TRACE}-${'0'.repeat(16)}-01`, undefined],
  ['"', undefined],
])('the traceparent %s gives %s', async (traceparent, traceId) => {
  const { app, record } = await student()
  await app.inject({ url: '/student/1', headers: { traceparent } })
  expect((await record()).traceId).toBe(traceId)
})

describe('what is logged', () => {
  test.each([
    ['all', ['calling', 'response', 'completed']],
    ['completed', ['completed']],
    ['none', []],
  ])('lines: %s', async (option, messages) => {
    const { app, lines, metric } = await student({ timing: { lines: option } })
    const { body } = await app.inject('/student/1')
    expect(lines.map(line => [line.msg, line.reqId, line.route])).toEqual(
      messages.map(msg => [msg, body, '/student/:id']),
    )
    expect(await metric(REQUESTS)).toBe(1)
  })

  test('a slow record is a warning with splits, and a 5xx an error with its stack', async () => {
    const { app, record } = await student({ timing: { slowMs: 0 } })
    app.get('/fail', raise)
    await app.inject('/student/1')
    await app.inject('/fail')
    expect(await record(1)).toMatchObject({ level: 40, splits: { handler: expect.any(Number) } })
    expect(await record(2)).toMatchObject({
      level: 50,
      err: { type: 'Error', message: 'broken', stack: expect.stringContaining('raise') },
    })
  })

  test('sampling thins ordinary records alone, and metrics count all', async () => {
    const { app, records, metric } = await student({ timing: { sample: 0.25, slowMs: Infinity } })
    app.get('/fail', raise)
    for (let at = 0; at < 400; at++) await app.inject(at % 20 === 0 ? '/fail' : '/student/1')
    const ordinary = records.filter(record => record.status === 200)
    // 95 are expected, with a standard deviation of 8.4.
    expect(Math.abs(ordinary.length - 95)).toBeLessThan(55)
    expect(new Set(ordinary.map(record => record.sample))).toEqual(new Set([0.25]))
    expect(records.filter(record => record.status === 500 && record.sample === undefined)).toHaveLength(20)
    expect(await metric(REQUESTS)).toBe(400)
  })

  test.each(['given', "the app's"])("a route's logLevel holds for the %s logger", async which => {
    const log = capture()
    const logger = pino({}, log.stream)
    const { app, metric } = await buildApp(
      which === 'given'
        ? { timing: { logger } }
        : { fastify: { loggerInstance: logger }, timing: { logger: undefined } },
    )
    app.get('/quiet', { logLevel: 'warn' }, request => ('fail' in request.query ? raise() : 'ok'))
    app.get('/silent', { logLevel: 'silent' }, raise)
    for (const url of ['/quiet', '/silent', '/quiet?fail']) await app.inject(url)
    expect([log.records.map(record => record.status), await metric(REQUESTS)]).toEqual([[500], 3])
  })

  test('a logger that throws fails no request, and its lines count as dropped', async () => {
    const logger = { info: raise, warn: raise, error: raise, child: raise }
    const { app, metric } = await student({ timing: { logger, lines: 'all' } })
    const before = await metric('splittime_log_dropped_total')
    expect((await app.inject('/student/1')).statusCode).toBe(200)
    expect([await metric(REQUESTS), (await metric('splittime_log_dropped_total')) - before]).toEqual([1, 3])
  })
})

test("one's own LogInterceptors replace the default, on their paths, and record a request once", async () => {
  const { app, records, metric } = await buildApp({
    interceptors(registry) {
      registry.addInterceptor(new LogInterceptor({ slowMs: 0 })).addPathPatterns('/api/**')
      registry.addInterceptor(new LogInterceptor()).excludePathPatterns('/healthz')
    },
  })
  for (const url of ['/api/a', '/healthz', '/other']) await app.inject(url)
  expect(records.map(({ path, splits }) => [path, splits !== undefined])).toEqual([
    ['/api/a', true],
    ['/other', false],
  ])
  expect(await metric(REQUESTS)).toBe(2)
})

test('timing: false leaves the chain alone', async () => {
  const { app } = await student({ timing: false })
  const response = await app.inject('/student/1')
  expect([response.body, response.headers['x-request-id']]).toEqual(['req-1', undefined])
  expect((await app.inject('/metrics')).statusCode).toBe(404)
})

test.each([
  [{ slowMS: 1 }, /timing.slowMS is not an option. There are: .*slowMs/],
  [{ slowMs: '1s' }, /timing.slowMs must be a function or a number of milliseconds from 0 up, not '1s'/],
  [{ slowMs: Number.NaN }, /slowMs/],
  [{ sample: 10 }, /sample must be a share from 0 to 1/],
  [{ lines: true }, /lines must be one of/],
  [{ buckets: [1, 1] }, /ascending/],
  [{ buckets: [] }, /ascending/],
  [{ metricsPath: 'metrics' }, /metricsPath/],
  [{ metricsHost: '0.0.0.0' }, /needs a metricsPort/],
  [{ logger: true }, /a pino logger/],
  [{ registry: {} }, /Registry/],
  [{ requestId: { header: 'a b' } }, /requestId.header/],
  [{ maxSeries: 0 }, /maxSeries/],
])('the option %o fails at start-up', async (timing, message) => {
  await expect(buildApp({ timing })).rejects.toThrow(message)
})
