import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { freePort, root, run, scratch } from '../../support/processes.js'
import { APPS, listening, recordsIn, startAttached, startGroup } from './rig.js'

const PLAIN = join(APPS, 'plain.cjs')
const REGISTER = ['--import', 'splittime/register']
const script = code => ['--input-type=module', '-e', code]
const startPlain = (before = '', options = {}) =>
  startAttached('register', script(`${before}; await import(${JSON.stringify(PLAIN)})`), options)

function fileWith(name, text) {
  const file = join(scratch(), name)
  writeFileSync(file, text)
  return file
}

test('a process with no server loads only the preload, and prints nothing', async () => {
  const code = `require('node:net').createServer().listen(0, '127.0.0.1').unref()
    setTimeout(() => console.log(Object.keys(require.cache).join(), process.listenerCount('SIGTERM')))`
  const result = await run(process.execPath, [...REGISTER, '-e', code])
  expect(result).toMatchObject({ code: 0, stdout: `${join(root, 'dist/src/register/preload.cjs')} 0\n`, stderr: '' })
})

test('a server without a metrics port loads no package', async () => {
  const app = await startPlain(`import { createRequire } from 'node:module'
    process.on('exit', () => console.log(Object.keys(createRequire(process.execPath).cache).join()))`)
  await app.get('/exit')
  expect((await app.exited).stdout).toContain('runtime.cjs')
  expect(app.output.stdout).not.toContain('node_modules')
})

test('records go to standard output, and with no router the route is the path with its IDs as :id', async () => {
  const app = await listening(startGroup([...REGISTER, PLAIN]))
  for (const path of ['/orders/1234/items?page=2', '/missing']) await app.get(path)
  const records = recordsIn((await app.stop()).stdout)
  expect(records.map(record => record.route)).toEqual(['/orders/:id/items', undefined])
})

test("the app's paths, request object and own request ID are left alone", async () => {
  const app = await startPlain()
  expect((await app.get('/metrics')).text).toMatch(/^\/metrics false/)
  expect((await app.get('/own-id')).headers.get('x-request-id')).toBe('from-the-app')
  expect((await app.get('/', { 'x-request-id': 'given' })).headers.get('x-request-id')).toBe('given')
})

test.for([
  ['an unhandled SIGTERM', app => app.child.kill(), { signal: 'SIGTERM' }, 200],
  ['process.exit', app => app.get('/exit'), { code: 3 }, 201],
  ['a crash', app => app.get('/crash').catch(() => {}), { code: 1 }, 201],
])('no record is lost to %s', async ([, end, exit, count]) => {
  const app = await startPlain()
  await Promise.all(Array.from({ length: 200 }, () => app.get('/')))
  await end(app)
  expect(await app.exited).toMatchObject(exit)
  expect(app.records()).toHaveLength(count)
})

test('an app that handles SIGTERM sees only its own listener, and may raise the signal again', async () => {
  const app = await startPlain(`process.on('SIGTERM', function once() {
    console.log('listeners', process.listenerCount('SIGTERM'))
    process.off('SIGTERM', once)
  })`)
  await app.get('/')
  app.child.kill()
  await app.until(/listeners 1/)
  await app.get('/')
  await expect.poll(app.records).toHaveLength(2)
  expect((await app.stop()).signal).toBe('SIGTERM')
})

test.for(['once', 'prependOnceListener'])('an app that handles SIGTERM with process.%s is not killed', async method => {
  const app = await startPlain(`setTimeout(() => {
    process.${method}('SIGTERM', () => console.log('closing'))
    console.log('ready')
  }, 100)`)
  await app.get('/')
  await app.until(/ready/)
  app.child.kill()
  await app.until(/closing/)
  await app.get('/exit')
  expect((await app.exited).code).toBe(3)
})

test('a server in a worker thread is timed through NODE_OPTIONS', async () => {
  const app = await startAttached('run', [
    '-e',
    `new (require('node:worker_threads').Worker)(${JSON.stringify(PLAIN)})`,
  ])
  await app.get('/slow')
  await expect
    .poll(app.records)
    .toMatchObject([{ route: '/slow', cause: 'cpu', where: expect.stringContaining('work.cjs') }])
})

test("a cluster writes one log, and its metrics port serves all workers' sum", async () => {
  const main = fileWith(
    'cluster.cjs',
    `const cluster = require('node:cluster')
    if (cluster.isPrimary) for (const _ of [1, 2]) cluster.fork()
    else require(${JSON.stringify(PLAIN)})`,
  )
  const port = await freePort()
  const app = await startAttached('register', [main], { env: { SPLITTIME_METRICS_PORT: port } })
  await expect.poll(() => readFileSync(app.log, 'utf8').match(/"metrics are at/g), { timeout: 60_000 }).toHaveLength(2)
  const answers = await Promise.all(Array.from({ length: 40 }, () => app.get('/')))
  expect(new Set(answers.map(answer => answer.text)).size).toBe(2)
  await expect.poll(() => app.records().length).toBe(40)
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()
  expect(metrics).toMatch(/^http_server_request_duration_seconds_count\{.*\} 40$/m)
  expect(app.records()).toHaveLength(40)
})

const SELF_TIMED = {
  'the plugin': `const app = (await import('fastify')).default()
    await app.register((await import('splittime')).default, { timing })
    await app.get('/', () => 'ok').listen({ port: 0, host: '127.0.0.1' })
    console.log('listening on ' + app.server.address().port)`,
  'timeServer, called late': `const server = (await import('node:http')).createServer((_, res) => res.end()).listen(0, '127.0.0.1')
    await new Promise(resolve => setTimeout(resolve, 50))
    await (await import('splittime/node')).timeServer(server, timing)
    console.log('listening on ' + server.address().port)`,
}

test.for(Object.keys(SELF_TIMED))('an app with %s is timed once, by its own options', async name => {
  const code = `const timing = { fields: () => ({ own: true }) }; ${SELF_TIMED[name]}`
  const app = await listening(startGroup([...REGISTER, ...script(code)]))
  await app.get('/')
  await app.until(/"own":true/)
  expect(recordsIn((await app.stop()).stdout)).toMatchObject([{ own: true }])
})

test.for([
  ['config.mjs', 'export default OPTIONS'],
  ['config.cjs', 'module.exports = OPTIONS'],
  ['awaits.mjs', 'await new Promise(resolve => setTimeout(resolve, 200)); export default OPTIONS'],
])('the options in %s apply from the first request', async ([name, text]) => {
  const config = fileWith(name, text.replace('OPTIONS', '{ fields: req => ({ tenant: req.headers.tenant }) }'))
  const app = await startPlain('', { env: { SPLITTIME_CONFIG: config } })
  await app.get('/', { tenant: 'acme' })
  await app.stop()
  expect(app.records()).toMatchObject([{ tenant: 'acme' }])
})

test.for([
  ['SPLITTIME_SLOW', () => '250', 'a duration with a unit'],
  ['SPLITTIME_METRICS_PORT', () => '70000', 'a port from 0 to 65535'],
  ['SPLITTIME_LOG', () => join(scratch(), 'none', 'app.log'), 'cannot write'],
  ['SPLITTIME_CONFIG', () => 'none.js', 'there is no file'],
  ['SPLITTIME_CONFIG', () => fileWith('a.mjs', 'export default { slow: 5 }'), 'timing.slow is not an option'],
  ['SPLITTIME_CONFIG', () => fileWith('b.mjs', 'export const slowMs = 5'), 'its default export must be'],
])('a bad %s fails at start-up, by name', async ([name, value, reason]) => {
  const { code, stderr } = await run(process.execPath, [...REGISTER, PLAIN], { env: { [name]: value() } })
  expect(code).toBe(1)
  expect(stderr).toMatch(new RegExp(`^splittime: ${name}.*${reason}.*\\n$`))
})

test('it works from a folder with spaces, outside any app, and beside an existing NODE_OPTIONS', async () => {
  const copy = join(scratch(), 'my tools')
  cpSync(join(root, 'dist/src/register'), join(copy, 'dist/src/register'), { recursive: true })
  const env = { NODE_OPTIONS: `--require "${join(copy, 'dist/src/register/preload.cjs')}"` }
  const app = await startAttached('run', [PLAIN], { env, cwd: copy })
  await app.get('/')
  await app.stop()
  expect(app.records()).toHaveLength(1)
})
