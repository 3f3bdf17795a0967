import fc from 'fast-check'
import { LoginInterceptor } from 'splittime'
import { expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

const BROWSER = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' }
const SIGNED_IN = { ...BROWSER, cookie: 'user' }

async function site(isLoggedIn = request => request.headers.cookie) {
  const login = new LoginInterceptor({ isLoggedIn, loginPath: '/login', homePath: '/app' })
  const { app } = await buildApp({ interceptors: [login] })
  for (const url of ['/login', '/app', '/login/admin'])
    app.route({ method: ['GET', 'POST'], url, handler: () => 'page' })
  app.get('/open', { config: { login: false } }, () => 'page')
  return async (method, url, headers) => {
    const response = await app.inject({ method, url, headers })
    return `${response.statusCode} ${response.headers.location ?? ''}`.trim()
  }
}

test.each([
  ['GET', '/app?tab=2', BROWSER, '302 /login?returnTo=%2Fapp%3Ftab%3D2'],
  ['POST', '/app', BROWSER, '303 /login'],
  ['GET', '/app', { accept: 'application/json' }, '401'],
  ['GET', '/app', { accept: '*/*' }, '401'],
  ['GET', '/app', { ...BROWSER, 'x-requested-with': 'XMLHttpRequest' }, '401'],
  ['GET', '/login/admin', {}, '401'],
  ['GET', '/app', SIGNED_IN, '200'],
  ['GET', '/open', BROWSER, '200'],
  ['GET', '/login', BROWSER, '200'],
  ['GET', '/%6cogin', BROWSER, '200'],
  ['POST', '/login', BROWSER, '200'],
  ['GET', '/login', SIGNED_IN, '302 /app'],
  ['GET', '/login?returnTo=/app/x%3Fa%3D1', SIGNED_IN, '302 /app/x?a=1'],
  ['GET', '/login?returnTo=/login', SIGNED_IN, '302 /app'],
  ['GET', '/login?returnTo=/a&returnTo=/b', SIGNED_IN, '302 /app'],
])('%s %s with %o: %s', async (method, url, headers, expected) => {
  expect(await (await site())(method, url, headers)).toBe(expected)
  expect(await (await site(async request => request.headers.cookie))(method, url, headers)).toBe(expected)
})

test('a check that throws lets nobody in', async () => {
  expect(await (await site(() => Promise.reject(new Error('store is down'))))('GET', '/app', SIGNED_IN)).toBe('500')
})

test('a return-to address never leaves the site', () => {
  const login = new LoginInterceptor({ isLoggedIn: () => true })
  const pieces = fc.constantFrom(
    '/',
    '/',
    '\\',
    '\t',
    '\n',
    ' ',
    '.',
    '..',
    '%2f',
    '%2e',
    '@',
    ':',
    'https:',
    'other.test',
    '?',
    '#',
    '\ud800',
    '／',
  )
  const property = fc.property(fc.array(pieces, { maxLength: 7 }), parts => {
    const address = login.returnTo({ query: { returnTo: parts.join('') } })
    const { origin, pathname } = new URL(address, 'https://site.test/login')
    expect([origin, pathname.startsWith('//'), /^\/[!-~]*$/.test(address)]).toEqual(['https://site.test', false, true])
  })
  fc.assert(property, { seed: 4, numRuns: 5000 })
})

test.each([
  [{}, /isLoggedIn must be a function/],
  [{ isLoggedIn() {}, loginPath: 'https://other.test/' }, /loginPath must be a path on this site/],
  [{ isLoggedIn() {}, loginPath: '/' }, /homePath must differ/],
])('the options %o are refused', (options, message) => {
  expect(() => new LoginInterceptor(options)).toThrow(message)
})
