import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { buildApp } from '../../support/app.js'
import { rawGet } from '../../support/wire.js'

const guardOn =
  (include, exclude = []) =>
  registry =>
    registry
      .addInterceptor({ name: 'Guard', preHandle: () => false })
      .addPathPatterns(include)
      .excludePathPatterns(exclude)

async function isGuarded({ include, exclude, route, path, fastify }) {
  const { app, listen } = await buildApp({ fastify, interceptors: guardOn(include, exclude) })
  if (route) app.get(route, () => 'handled')
  return (await rawGet(await listen(), path)).startsWith('HTTP/1.1 403')
}

test.each([
  ['/res/{*rest}', '/res/*', '/res/a/b', true],
  ['/res/{*rest}', undefined, '/res', true],
  ['/users/:id', '/users/:name', '/users/', true],
  ['/users/{id}/posts', '/users/:id/posts', '/users//posts', true],
  ['/u*/{id}', '/:kind/:id', '/users/', true],
  ['/users/{id}', '/users/:id', '/users/a%2Fb', true],
  ['/users/{id:\\d+}', '/users/:id', '/users/%31%32', true],
  ['/users/{id:\\d+}', '/users/:id', '/users/me', false],
  ['/users/a@b', '/users/:id', '/users/a%40b', true],
  ['/posts/{id}', '/posts/:id?', '/posts/1', true],
  ['/posts/{id}', '/posts/:id?', '/posts', false],
  ['/f/*.png', '/f/:name(^[^/]+).png', '/f/a.png', true],
  ['/a:b', '/a::b', '/a:b', true],
  ['/café/**', '/café', '/caf%C3%A9', true],
  ['/?', undefined, '/%F0%9F%98%80', true],
  ['/*.txt', undefined, '/a%0Ab.txt', true],
  ['/{name:[a-z\\-_]+}', undefined, '/a-b', true],
  ['/{name:[^/]+}/x', undefined, '/a/x', true],
  ['/files/private/**', '/files/*', '/files/private%2Fkey', true],
  ['/files/private/**', '/files/*', '/files/public/../private/key', true],
  ['/files/private/**', '/files/*', '/files/public/%2e%2e%5Cprivate/key', true],
  ['/files/private/**', '/files/*', '/files//private;v=1/key', true],
  ['/files/private/**', '/files/*', '/files/public/key', false],
  ['/admin/**', undefined, '//admin', false],
])('%s on the route %s, for %s: %s', async (include, route, path, expected) => {
  expect(await isGuarded({ include, route, path })).toBe(expected)
})

test('an exclusion does not reach past its own folder', async () => {
  const setting = { include: '/**', exclude: '/public/**', route: '/*' }
  expect(await isGuarded({ ...setting, path: '/public/a.css' })).toBe(false)
  expect(await isGuarded({ ...setting, path: '/public/../admin' })).toBe(true)
})

test.each(['/admin', '/admin/'])("a pattern %s covers both addresses of a plugin's root route", async pattern => {
  const { app } = await buildApp({ interceptors: guardOn(pattern) })
  app.register(async admin => admin.get('/', () => 'secret'), { prefix: '/admin' })
  for (const method of ['GET', 'HEAD']) {
    for (const url of ['/admin', '/admin/']) expect((await app.inject({ method, url })).statusCode).toBe(403)
  }
})

test.each([
  '/a/{id',
  '/a/id}',
  '/a/{}',
  '/a/{id:}',
  '/a/{id:[}',
  '/a/{*rest}/b',
  '/a/x{*rest}',
  '/a//b',
  '/a/:id?',
  '/a/:id(\\d+)',
  '/{a:\\p{Alnum}}',
  '',
])('the pattern "%s" is refused at start-up', async pattern => {
  await expect(buildApp({ interceptors: guardOn([pattern]) })).rejects.toThrow(
    `the path pattern "${pattern}" is malformed`,
  )
})

// With backtracking these would not end in the lifetime of the machine.
test.each([
  [`/${'*a'.repeat(30)}*b`, `/${'a'.repeat(12_000)}`],
  [`/${'{x}a'.repeat(30)}{n:\\d}`, `/${'a'.repeat(12_000)}`],
  [`${'/**/a'.repeat(30)}/**/b`, '/a'.repeat(6000)],
])('many stars against a long path still give an answer (%#)', async (include, path) => {
  expect(await isGuarded({ include, path })).toBe(false)
})

describe('an included /admin/*', () => {
  async function warnings(include, routes, exclude) {
    const before = app => routes.map(url => app.get(url, () => ''))
    const { app, lines } = await buildApp({ before, interceptors: guardOn(include, exclude) })
    await app.ready()
    return lines.map(line => line.msg)
  }

  test.each(['/admin/users/:id', '/admin/*'])('warns that it misses %s', async route => {
    const [warning, ...others] = await warnings('/admin/*', ['/admin/home', '/adminx/a/b', route])
    expect(warning).toContain(`misses deeper paths of ${route}. Use "/admin/**"`)
    expect(others).toEqual([])
  })

  test('is quiet when nothing is missed', async () => {
    expect(await warnings('/admin/*', ['/admin/:page', '/other/a/b'])).toEqual([])
    expect(await warnings(['/admin/*', '/admin/users/**'], ['/admin/users/:id'])).toEqual([])
    expect(await warnings('/admin/*', ['/admin/open/:id'], '/admin/open/**')).toEqual([])
  })
})

describe('if the guarded handler ran, its guard ran', () => {
  const OPTIONS = {
    caseSensitive: false,
    ignoreTrailingSlash: true,
    ignoreDuplicateSlashes: true,
    useSemicolonDelimiter: true,
  }
  const settings = [[], ...Object.keys(OPTIONS).map(name => [name]), Object.keys(OPTIONS)].flatMap(names =>
    ['routerOptions', 'top level'].map(way => ({ names, way })),
  )
  const hex = character => `%${character.charCodeAt(0).toString(16)}`
  const letter = character =>
    fc.oneof(
      { weight: 12, arbitrary: fc.constant(character) },
      character === '/'
        ? fc.constantFrom('//', '///', '%2F', '/./', '/x/../', '\\')
        : fc.constantFrom(
            character.toUpperCase(),
            hex(character),
            hex(character.toUpperCase()),
            character === 'k' ? '%E2%84%AA' : character,
          ),
    )
  const spelling = fc
    .constantFrom('/admin', '/admin/keys', '/team/7/keys', '/team//keys', '/files/secret/a', '/user/root')
    .chain(path =>
      fc.tuple(
        fc.constantFrom('', '', '', '/old', 'http://localhost', 'HTTPS://user@localhost:1', '/', '*'),
        ...[...path].map(letter),
        fc.constantFrom('', '', '', '/', '//', ';a=b', '/;a', '?a=/open', '#/open', ';/open', '%00', '%20'),
      ),
    )
    .map(parts => parts.join(''))

  test.each(settings)('$names in $way', async ({ names, way }) => {
    const router = Object.fromEntries(names.map(name => [name, OPTIONS[name]]))
    const rewriteUrl = request => request.url.replace(/^\/old/, '')
    const { app, listen } = await buildApp({
      fastify: { rewriteUrl, ...(way === 'top level' ? router : { routerOptions: router }) },
      timing: false,
      interceptors: registry =>
        registry
          .addInterceptor({ preHandle: (_request, reply) => Boolean(reply.header('x-guard', 'ran')) })
          .addPathPatterns('/admin/**', '/team/{id}/keys', '/files/secret/**', '/user/root')
          .excludePathPatterns('/**/open'),
    })
    for (const url of ['/admin', '/admin/keys', '/team/:id/keys']) app.get(url, () => 'SECRET')
    app.get('/user/:name', request => (request.params.name === 'root' ? 'SECRET' : ''))
    app.get('/files/*', request => (/^secret\/a\b[^/]*$/.test(request.params['*']) ? 'SECRET' : ''))
    const port = await listen()

    let reached = 0
    const property = fc.asyncProperty(spelling, async target => {
      const response = await rawGet(port, target)
      if (!response.endsWith('SECRET')) return
      reached++
      expect(response).toContain('x-guard: ran')
    })
    await fc.assert(property, { seed: 20, numRuns: 300 })
    expect(reached).toBeGreaterThan(20)
  })
})
