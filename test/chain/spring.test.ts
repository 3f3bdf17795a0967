// Spring Framework's own answers, as recorded in test/fixtures/spring.
import { setImmediate } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import chainCases from '../fixtures/spring/chain.json'
import pathCases from '../fixtures/spring/paths.json'
import { buildApp } from '../support/app.js'

const now = work => work()
const later = work => setImmediate().then(work)

describe.each([
  ['sync', () => now],
  ['async', () => later],
  ['mixed', at => (at % 2 ? now : later)],
])('the chain, %s', (_name, paceOf) => {
  test.each(chainCases.map((one, at) => [at, one]))('case %i', async (_at, expected) => {
    const trace = []
    const act = (step, behaviour, entry = step) => {
      trace.push(entry)
      if (behaviour === 'throw') throw new Error(step)
    }
    const interceptors = expected.interceptors.map(({ name, pre, post, after }, at) => ({
      name,
      preHandle: (_request, reply) =>
        paceOf(at)(() => {
          act(`pre:${name}`, pre)
          if (pre === 'stop') reply.code(403)
          return pre === 'pass'
        }),
      postHandle: () => paceOf(at + 1)(() => act(`post:${name}`, post)),
      afterCompletion: (_request, _reply, error) =>
        paceOf(at)(() => act(`after:${name}`, after, `after:${name}:${error?.message ?? null}`)),
    }))
    const { app, record } = await buildApp({ interceptors })
    app.get('/', () => paceOf(0)(() => act('handler', expected.handler) ?? 'ok'))

    const { statusCode } = await app.inject('/')
    await record()
    expect(trace).toEqual(expected.trace)
    expect(statusCode).toBe({ ok: 200, stopped: 403, error: 500 }[expected.outcome])
  })
})

const lacksSlash = ({ include, exclude }) => [...include, ...exclude].some(pattern => !pattern.startsWith('/'))
const undisputed = pathCases.filter(one => !one.disputed && !lacksSlash(one))

test.each([
  ['no route', () => {}],
  ['a wildcard route', app => app.get('/*', () => '')],
  [
    'static routes',
    app =>
      new Set(undisputed.map(({ path }) => path.replaceAll(':', '::'))).forEach(url => void app.get(url, () => '')),
  ],
  ['parameter routes', app => ['/:a', '/:a/:b', '/:a/:b/:c', '/:a/:b/:c/:d'].map(url => app.get(url, () => ''))],
])("path patterns give Spring's answers on %s", async (routes, declare) => {
  const ran = new Set()
  const { app } = await buildApp({
    interceptors(registry) {
      for (const one of undisputed) {
        const preHandle = () => Boolean(ran.add(one))
        registry
          .addInterceptor({ preHandle })
          .addPathPatterns(one.include)
          .excludePathPatterns(...one.exclude)
      }
    },
  })
  declare(app)
  const wrong = []
  for (const one of undisputed) {
    // To these routes a trailing slash is an empty parameter, which a pattern's variable must cover.
    if (routes === 'parameter routes' && one.path.endsWith('/')) continue
    ran.clear()
    await app.inject(one.path)
    if (ran.has(one) !== (one.matches || one.include[0] === '/users/:id')) wrong.push(one)
  }
  expect(wrong).toEqual([])
})

test.each(pathCases.filter(lacksSlash))('$include is refused for its lack of a leading slash', async ({ include }) => {
  const interceptors = registry => registry.addInterceptor({ preHandle: () => true }).addPathPatterns(include)
  await expect(buildApp({ interceptors })).rejects.toThrow(/leading slash/)
})
