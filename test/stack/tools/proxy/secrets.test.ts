import { afterAll, beforeAll, expect, test } from 'vitest'
import { fixture, saved, startProxy, startUpstream } from '../../../tools/proxy/rig.js'

const API = `openapi: 3.1.0
paths:
  /invite/{id}: { get: {} }
  /invite/{inviteToken}: { delete: {} }
  /odd/*/{secret}: {}`
const ROUTES = '/reset/{token},/reset/help,/files/{*token},/{area}/{page},/student/{id}/key/:secret.json'

let upstream
let proxy
beforeAll(async () => {
  upstream = await startUpstream()
  const flags = ['--route', ROUTES, '--openapi', saved('api.yaml', API), '--interceptors', fixture('quoting.js')]
  proxy = await startProxy(upstream.url, flags)
})
afterAll(() => Promise.all([proxy.stop(), upstream.stop()]))

const LEAK = /unter2/i

test.each([
  ['/reset/hunter2', '/reset/[Redacted]'],
  ['/reset/%68unter2%20%C3%A9', '/reset/[Redacted]'],
  ['/reset/hunter2%E9', '/reset/[Redacted]'],
  ['/student/7/key/hunter2.json', '/student/7/key/[Redacted]'],
  ['/files/a/hunter2', '/files/[Redacted]'],
  ['/invite/hunter2', '/invite/[Redacted]'],
  ['/odd/1/hunter2', '/odd/1/[Redacted]'],
  ['/reset/hunter2/', '/reset/[Redacted]/'],
  ['/RESET/hunter2', '/RESET/[Redacted]'],
  ['//reset//hunter2', '//reset//[Redacted]'],
  ['//host/reset/hunter2', '//host/reset/[Redacted]'],
  ['/reset;v=1/hunter2', '/reset;v=1/[Redacted]'],
  ['/reset%2Fhunter2', '/reset%2F[Redacted]'],
  ['/reset\\hunter2', '/reset\\[Redacted]'],
  ['/%2572eset/hunter2', '/%2572eset/[Redacted]'],
  ['/reset/help', '/reset/help'],
  ['/student/7', '/student/7'],
])('%s goes upstream as it is, and is logged as %s', async (path, logged) => {
  const sent = await proxy.send(path)
  expect(sent.json().url).toBe(path)
  expect((await sent.record()).path).toBe(logged)
  const failed = await proxy.send(path, { headers: { 'x-throw': '1' } })
  expect((await failed.record()).err.message).toContain('no access to /')
  expect(proxy.output.stdout + proxy.output.stderr).not.toMatch(LEAK)
})

test.each([
  ['a method that OpenAPI lacks', '/invite/hunter2', { method: 'PROPFIND' }, 200],
  ['an absolute target', 'http://school.example/reset/hunter2', {}, 200],
  ['a dot segment', '/a/%2e%2e%2Freset/hunter2', {}, 400],
  ['a dot segment after the value', '/RESET/hunter2/../../a', {}, 400],
  ['a fragment', '/RESET/hunter2#a', {}, 400],
  ['a refused coding', '/files/hunter2', { method: 'POST', headers: { 'transfer-encoding': 'gzip, chunked' } }, 501],
])('a request with %s is masked', async (_, path, options, status) => {
  const record = await (await proxy.send(path, options)).record()
  expect(record).toMatchObject({ status, path: expect.stringContaining('[Redacted]') })
  expect(proxy.output.stdout).not.toMatch(LEAK)
})

test("an upstream's broken answer is logged with its cause, and without its bytes", async () => {
  upstream.next().then(({ request }) => request.socket.end(`NO ${request.url}\r\n`))
  const { err } = await (await proxy.send('/reset/hunter2')).record()
  expect(err).toMatchObject({ code: 'SPLITTIME_BAD_RESPONSE', cause: { type: 'HTTPParserError' } })
  expect(proxy.output.stdout + (await proxy.metrics())).not.toMatch(LEAK)
})
