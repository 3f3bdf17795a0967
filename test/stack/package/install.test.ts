// The packed tarball, installed and run outside the checkout.
import { once } from 'node:events'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { publint } from 'publint'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { REQUESTS, total } from '../../support/app.js'
import { copyOfCheckout, mustRun, projectWith, samplesOf, serve } from '../../support/package.js'
import { freePort, root, run, start } from '../../support/processes.js'

let project
let tarball
beforeAll(async () => {
  const copy = copyOfCheckout({ linkModules: true })
  tarball = join(copy, (await mustRun('npm', ['pack', '--silent'], copy)).trim().split('\n').at(-1))
  project = await projectWith(tarball)
}, 300_000)

async function expectTimed({ url, until }) {
  const response = await vi.waitFor(() => fetch(`${url}/student/1`), { timeout: 30_000 })
  const [line] = await until(/^.*"completed".*$/m)
  expect(JSON.parse(line)).toMatchObject({
    reqId: response.headers.get('x-request-id'),
    route: '/student/:id',
    status: 200,
  })
  expect(total(await (await fetch(`${url}/metrics`)).text(), REQUESTS)).toBe(1)
}

test.each(samplesOf('README.md').map((code, at) => [at + 1, code]))("the README's sample %i runs", async (at, code) => {
  await expectTimed(await serve(project, `readme-${at}.js`, code))
})

test.each(["require('splittime')", "require('splittime').splittime"])('%s is the plugin', async plugin => {
  const code = `const app = require('fastify')(); app.register(${plugin}); app.get('/student/:id', () => ''); app.listen({ port: 3000, host: '127.0.0.1' })`
  await expectTimed(await serve(project, 'app.cjs', code))
})

test('publint has nothing to say', async () => {
  const { messages } = await publint({ pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer }, strict: true })
  expect(messages).toEqual([])
})

test.each(['splittime', 'splittime/node'])(
  'importing %s loads a few files, and neither the commands nor explain',
  async entry => {
    writeFileSync(
      join(project, 'hooks.js'),
      'export const load = (url, context, next) => { process._rawDebug(url); return next(url, context) }',
    )
    const code = `(await import('node:module')).register('./hooks.js', 'file://${project}/'); await import('${entry}')`
    const { stderr } = await run(process.execPath, ['--input-type=module', '-e', code], { cwd: project })
    const loaded = stderr.match(/file:.*\/splittime\/dist\/.*/g).map(url => readFileSync(new URL(url), 'utf8'))
    expect(loaded.length).toBeLessThan(12)
    // The bundler puts each module's path in a comment above its code.
    const modules = loaded.join('\n').match(/^\/\/ (src|load)\/.*/gm)
    expect(modules).toContain('// src/timing/timing.ts')
    expect(modules.filter(path => /load\/|src\/tools\/|explain\/explainer/.test(path))).toEqual([])
  },
)

test('the exports are these', async () => {
  const code = `for (const entry of ['splittime', 'splittime/node']) console.log(Object.keys(await import(entry)).join(' '))`
  expect((await mustRun(process.execPath, ['--input-type=module', '-e', code], project)).trim().split('\n')).toEqual([
    'CurrentRequestId LogInterceptor LoginInterceptor ModelAndView ModelInterceptor RequestValue ValueInterceptor aggregateClusterMetrics default splittime',
    'aggregateClusterMetrics timeServer',
  ])
})

function typeCheck(flags, files) {
  const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node', '--skipLibCheck']
  return mustRun(join(root, 'node_modules/.bin/tsc'), ['--strict', ...flags, ...types, ...files], project)
}

test("the types check in a user's strict project", async () => {
  writeFileSync(
    join(project, 'app.ts'),
    `import Fastify from 'fastify'
    import { pino } from 'pino'
    import { Registry } from 'prom-client'
    import splittime, { CurrentRequestId, type HandlerInterceptor, LoginInterceptor, LogInterceptor, RequestValue, ValueInterceptor } from 'splittime'
    const guard: HandlerInterceptor = { stage: 'preHandler', preHandle: async request => request.id !== '' }
    const tenant = new RequestValue('default')
    const app = Fastify()
    await app.register(splittime, {
      timing: { registry: new Registry(), logger: pino({ mixin: new CurrentRequestId().mixin }) },
      interceptors(registry) {
        const all = [guard, new LogInterceptor(), new ValueInterceptor(tenant, request => request.url), new LoginInterceptor({ isLoggedIn: () => 1 })]
        for (const one of all) registry.addInterceptor(one).addPathPatterns('/a', ['/b']).order(1)
      },
    })
    app.get('/', { config: { login: false } }, async request => (await request.split('db', async () => 1)).toFixed())
    // @ts-expect-error
    await app.register(splittime, { timing: { slowMs: '1s' } })`,
  )
  expect(await typeCheck(['--noEmit', '--module', 'nodenext'], ['app.ts'])).toBe('')
})

test('a CommonJS TypeScript project on node16 compiles, also beside an ES module, and runs', async () => {
  const code = `import 'splittime/register'
    import Fastify from 'fastify'
    import splittime, { type HandlerInterceptor, RequestValue } from 'splittime'
    import { timeServer } from 'splittime/node'
    const guard: HandlerInterceptor = { preHandle: request => request.split('check', () => true) }
    // @ts-expect-error
    const wrong: number = new RequestValue('text').get()
    Fastify().register(splittime, { interceptors: registry => registry.addInterceptor(guard) })
    console.log(typeof splittime, typeof timeServer)`
  for (const name of ['common.cts', 'module.mts']) writeFileSync(join(project, name), code)
  expect(await typeCheck(['--module', 'node16'], ['common.cts', 'module.mts'])).toBe('')
  expect(await mustRun(process.execPath, ['common.cjs'], project)).toBe('function function\n')
})

test("TypeScript's node10 resolution, which does not read exports, is led to the same types", () => {
  const { types, typesVersions, exports } = JSON.parse(
    readFileSync(join(project, 'node_modules/splittime/package.json')),
  )
  expect([types, ...typesVersions['*'].node, ...typesVersions['*'].register]).toEqual(
    ['.', './node', './register'].map(entry => exports[entry].types),
  )
})

test('the command runs, and says what to install for the load harness', async () => {
  const bin = join(project, 'node_modules/.bin/splittime')
  for (const command of ['tail', 'report', 'view', 'load', 'proxy', 'run']) {
    expect(await mustRun(bin, [command, '--help'], project)).toContain(`splittime ${command}`)
  }
  expect(await run(bin, ['load'], { cwd: project })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/npm install.*autocannon/),
  })
  expect(await run(bin, ['nonsense'], { cwd: project })).toMatchObject({ code: 2, stdout: '' })
})

test.each([
  ['register', ['--import', 'splittime/register'], ''],
  ['timeServer', [], "await (await import('splittime/node')).timeServer(server, { explain: true, slowMs: 100 })"],
])("with %s, a slow request names the app's line, not one of the bundle", async (name, flags, setUp) => {
  writeFileSync(
    join(project, `${name}.js`),
    `import { createServer } from 'node:http'
    function spin() { for (const end = Date.now() + 400; Date.now() < end; ); }
    const server = createServer((request, response) => response.end(spin()))
    ${setUp}
    server.listen(0, '127.0.0.1', () => console.error('port', server.address().port))`,
  )
  const service = start(process.execPath, [...flags, `${name}.js`], { cwd: project, env: { SPLITTIME_SLOW: '100ms' } })
  onTestFinished(() => service.stop())
  const [, port] = await service.until(/port (\d+)/)
  // The profiler may still be starting during the first requests.
  await vi.waitFor(
    async () => {
      await fetch(`http://127.0.0.1:${port}`)
      expect(service.output.stdout).toContain(`"where":"spin (${name}.js:2)"`)
    },
    { timeout: 30_000 },
  )
})

test('the proxy runs on the libraries in its bundle', async () => {
  const upstream = createServer((_request, response) => response.end('hello')).listen(0, '127.0.0.1')
  onTestFinished(() => upstream.close())
  await once(upstream, 'listening')
  const metricsPort = await freePort()
  const flags = [
    ['--upstream', `http://127.0.0.1:${upstream.address().port}`],
    ['--openapi', join(root, 'test/fixtures/proxy/openapi.yaml')],
    ['--port', '0', '--metrics-port', String(metricsPort), '--native-histograms'],
  ]
  const proxy = start(join(project, 'node_modules/.bin/splittime'), ['proxy', ...flags.flat()], { cwd: project })
  onTestFinished(() => proxy.stop())
  const [, url] = await proxy.until(/listening on (\S+)/)
  expect(await (await fetch(url)).text()).toBe('hello')
  const accept = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited'
  const scrape = await fetch(`http://127.0.0.1:${metricsPort}/metrics`, { headers: { accept } })
  expect(scrape.headers.get('content-type')).toContain('protobuf')
})

test('the package has the dashboards, rules and licences, but no pictures, tests or types of the commands', () => {
  const files = readdirSync(join(project, 'node_modules/splittime'), { recursive: true })
  expect(files).toEqual(expect.arrayContaining(['grafana/dashboards/overview.json', 'prometheus/rules/alerts.yml']))
  expect(files.filter(file => /\.png$|^test\b|(tools|load)\/.*\.d\.ts$/.test(file))).toEqual([])
  const licences = readFileSync(join(project, 'node_modules/splittime/dist/src/chunks/tools-licences.txt'), 'utf8')
  expect(licences).toMatch(/^undici [\d.]+ \(MIT\)\nMIT License/m)
})

describe('installed without Fastify, with --omit=peer', () => {
  let lean
  beforeAll(async () => {
    lean = await projectWith('--omit=peer', '--engine-strict', tarball, 'prom-client@15')
  })
  const command = (...args) => run(join(lean, 'node_modules/.bin/splittime'), args, { cwd: lean })

  test('a server is timed, and its log becomes a page', async () => {
    const code = `import { createServer } from 'node:http'
      import { timeServer } from 'splittime/node'
      const server = createServer((request, response) => response.end())
      await timeServer(server, { explain: true, route: () => '/student/:id' })
      server.listen(3000, '127.0.0.1')`
    const service = await serve(lean, 'app.js', code)
    await expectTimed(service)
    writeFileSync(join(lean, 'app.log'), service.output.stdout)
    expect(await command('report', 'app.log', '--html', 'report.html')).toMatchObject({ code: 0 })
    expect(readFileSync(join(lean, 'report.html'), 'utf8')).toContain('/student/:id')
  })

  test('the proxy says what to install', async () => {
    expect(await command('proxy', '--upstream', 'http://127.0.0.1:1')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('npm install fastify@5'),
    })
  })
})
