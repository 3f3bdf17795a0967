import { posix } from 'node:path'
import { unescape as decode } from 'node:querystring'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { fixture, startProxy, startUpstream } from '../../../../tools/proxy/rig.js'
import { AMBIGUOUS, GUARDED, OPEN } from '../../../../tools/proxy/spellings.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

const ROUTES = ['/student/{id}', '/student/{id}/grades', '/app/book/{id}', '/{one}', '/{one}/{two}', '/public/**']

describe.each([
  ['with no routes', []],
  ['with routes', ROUTES.flatMap(route => ['--route', route])],
])('guards %s', (_, flags) => {
  let proxy
  beforeAll(async () => {
    proxy = await startProxy(upstream.url, ['--interceptors', fixture('guards.js'), ...flags])
  })
  afterAll(() => proxy.stop())
  const signedIn = { headers: { authorization: 'yes' } }

  test.each(GUARDED)('decide on %s, which goes on as it was sent if they agree', async path => {
    const stopped = await proxy.send(path)
    expect(await stopped.record()).toMatchObject({ status: 403, stoppedBy: expect.any(String) })
    expect(upstream.seen).not.toContain(path)
    expect((await proxy.send(path, signedIn)).json().url).toBe(path)
    upstream.seen.length = 0
  })

  test.each(AMBIGUOUS)('have %s refused', async path => {
    const refused = await proxy.send(path, signedIn)
    expect(await refused.record()).toMatchObject({ status: 400, err: { code: 'SPLITTIME_AMBIGUOUS_PATH' } })
    expect(upstream.seen).toEqual([])
  })

  test('have a path refused that has too many readings to try', async () => {
    expect((await proxy.send(`/${'a%2Fb%5Cc\\d%3Be%20//'.repeat(500)}%2525252525`)).status).toBe(400)
  })

  test.each(OPEN)('leave %s alone', async path => {
    const sent = await proxy.send(path)
    expect(sent.json().url).toBe(path)
    upstream.seen.length = 0
  })

  test('let nothing through that a model of a common server would resolve to /admin', async () => {
    const servers = [
      path => new URL(path, 'http://upstream').pathname,
      path => decode(new URL(path, 'http://upstream').pathname).toLowerCase(),
      path => posix.normalize(decode(path)),
      path => posix.normalize(decode(path.replace(/;[^/]*/g, ''))),
      path => posix.normalize(decode(decode(path)).replaceAll('\\', '/').toLowerCase()),
    ]
    const resolvesToAdmin = path =>
      servers.some(server => URL.canParse(path, 'http://upstream') && /^\/admin(\/|$)/.test(server(path)))
    const gap = fc.constantFrom('/', '/', '//', '\\', '%2F', '%5C', '%252f', ';a/')
    const name = fc.constantFrom('admin', 'admin', 'Admin', '%61dmin', 'public', '..', '.', '%2e%2E', '')
    const paths = fc.array(fc.tuple(name, gap), { maxLength: 4 }).map(pairs => `/${pairs.flat().join('')}`)
    await fc.assert(
      fc.asyncProperty(paths.filter(resolvesToAdmin), async path => {
        expect([400, 403]).toContain((await proxy.send(path)).status)
      }),
      { seed: 8, numRuns: 300 },
    )
  })
})
