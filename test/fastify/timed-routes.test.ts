import Fastify from 'fastify'
import Fastify50 from 'fastify-5.0'
import { LogInterceptor, splittime } from 'splittime'
import { expect, onTestFinished, test } from 'vitest'
import { samples } from '../support/app.js'

const timing = { lines: 'none', processMetrics: false }
const ok = () => 'ok'

async function routesIn(app, metric, url = '/metrics') {
  const lines = samples((await app.inject(url)).body).filter(({ name }) => name === metric)
  return [...new Set(lines.flatMap(({ labels }) => labels.http_route ?? []))].sort()
}

test.each([
  ['Fastify', () => Fastify({ routerOptions: { caseSensitive: false, ignoreTrailingSlash: true } })],
  ['Fastify 5.0', () => Fastify50()],
])("%s's routes have counters before their first request, under the label that it will have", async (_, create) => {
  const app = create()
  onTestFinished(() => app.close())
  app.get('/Early/:id', ok)
  await app.register(splittime, { timing })
  for (const url of ['/Early/:name/posts', '/files/*', '/optional/:id?', '/slash/']) app.get(url, ok)
  app.register(async scope => scope.get('/', ok), { prefix: '/plugin' })

  const declared = await routesIn(app, 'splittime_requests_total')
  expect(declared).toHaveLength(6)
  for (const url of ['/Early/1', '/Early/a/posts', '/files/a', '/optional', '/slash/', '/plugin/'])
    await app.inject(url)
  expect(await routesIn(app, 'http_server_request_duration_seconds_count')).toEqual(declared)
})

test('routes that are not timed get none', async () => {
  const app = Fastify()
  onTestFinished(() => app.close())
  app.get('/outside', ok)
  app.register(async scope => {
    await scope.register(splittime, {
      interceptors: all => all.addInterceptor(new LogInterceptor(timing)).excludePathPatterns('/healthz'),
    })
    scope.get('/healthz', ok).get('/timed', ok)
  })
  expect(await routesIn(app, 'splittime_requests_total')).toEqual(['/timed'])
})
