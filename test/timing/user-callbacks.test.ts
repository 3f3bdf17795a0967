import { expect, test, vi } from 'vitest'
import { buildApp, REQUESTS, samples } from '../support/app.js'

const RESPONSES = 'splittime_response_duration_seconds_count'

test('each function runs once, when the exchange is over', async () => {
  const seen = []
  const spy = value => vi.fn(request => seen.push(request.user) && value)
  const timing = { fields: spy({ a: 1 }), route: spy('named'), slowMs: spy(0), labels: { tenant: spy('north') } }
  const { app, record, metric } = await buildApp({ timing })
  app.get('/a', request => Object.assign(request, { user: 'ann' }).user)
  await app.inject('/a')
  expect(await record()).toMatchObject({ level: 40, a: 1, route: 'named' })
  expect(seen).toEqual(['ann', 'ann', 'ann', 'ann'])
  for (const name of [REQUESTS, RESPONSES]) {
    expect(await metric(name, { http_route: 'named', tenant: 'north' })).toBe(1)
    expect(await metric(name)).toBe(1)
  }
  expect(await metric('http_server_active_requests')).toBe(0)
})

test('fields replace no built-in one, but give err where there is none', async () => {
  const forged = { status: 1, msg: 'x', level: 1, time: 1, cause: 'cpu', stoppedBy: 'x', reqId: 'x' }
  const err = Object.assign(new RangeError('given'), { password: 'sesame' })
  const { app, records, texts } = await buildApp({ timing: { fields: () => ({ ...forged, err, big: 1n }) } })
  app.get('/handled', (_request, reply) => reply.code(500).send('sorry'))
  app.get('/thrown', () => Promise.reject(new Error('thrown')))
  await app.inject('/handled')
  await app.inject('/thrown')
  expect(records[0]).toMatchObject({ status: 500, level: 50, big: 1, err: { type: 'RangeError', message: 'given' } })
  expect(records[1].err.message).toBe('thrown')
  expect(texts.join('')).not.toMatch(/"x"|cpu|sesame|"time":1,/)
})

test.each([
  ['throws', () => JSON.parse('')],
  ['is async', async () => JSON.parse('')],
  ['returns the wrong thing', () => []],
])('a function that %s is reported once, and the request is recorded without it', async (_what, bad) => {
  const { app, records, lines, metric } = await buildApp({
    timing: { fields: bad, route: bad, slowMs: bad, labels: { tenant: bad } },
  })
  app.get('/a', () => 'ok')
  expect((await app.inject('/a')).body + (await app.inject('/a')).body).toBe('okok')
  expect(records.map(record => record.route)).toEqual(['/a', '/a'])
  expect(lines.filter(line => line.level === 50).map(line => line.msg.split(' ')[0])).toEqual(
    ['route', 'labels.tenant', 'slowMs', 'fields'].map(name => `timing.${name}`),
  )
  expect(await metric(REQUESTS, { http_route: '/a', tenant: undefined })).toBe(2)
})

test('clients cannot grow the series through labels or route', async () => {
  const name = request => request.query.name
  const { app, records, lines, registry, metric } = await buildApp({
    timing: { route: name, labels: { tenant: name } },
  })
  app.get('/a', () => 'ok')
  for (let at = 0; at < 120; at++) await app.inject({ url: '/a', query: { name: `${at}"\n${'x'.repeat(1000)}` } })
  await app.inject('/a')
  const series = samples(await registry.metrics()).filter(sample => sample.name === REQUESTS)
  expect(series).toHaveLength(102)
  expect(await metric(REQUESTS, { http_route: 'other', tenant: 'other' })).toBe(20)
  expect([records[0].route.length, records[119].route, records[120].route]).toEqual([200, 'other', '/a'])
  expect(lines.filter(line => /100 values/.test(line.msg))).toHaveLength(2)
})

test.each([
  [{ fields: {} }, /timing.fields must be a function/],
  [{ labels: { tenant: 'a' } }, /timing.labels must be an object of functions/],
  [{ labels: { http_route: () => 'a' } }, /http_route/],
  [{ secretParams: 'token' }, /timing.secretParams must be false, or a pattern/],
  [{ explain: 1 }, /timing.explain must be true or false/],
])('%o is refused at start-up', async (timing, message) => {
  await expect(buildApp({ timing })).rejects.toThrow(message)
})
