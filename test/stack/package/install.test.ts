// The packed tarball, installed and run outside the checkout.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { publint } from 'publint'
import { beforeAll, expect, test, vi } from 'vitest'
import { REQUESTS, total } from '../../support/app.js'
import { copyOfCheckout, mustRun, projectWith, samplesOf, serve } from '../../support/package.js'
import { root, run } from '../../support/processes.js'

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

test('the exports are these, and importing them loads nothing of the commands', async () => {
  writeFileSync(
    join(project, 'hooks.js'),
    'export const load = (url, context, next) => { process._rawDebug(url); return next(url, context) }',
  )
  const code = `(await import('node:module')).register('./hooks.js', 'file://${project}/'); console.log(Object.keys(await import('splittime')).join(' '))`
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module', '-e', code], { cwd: project })
  expect(stdout.trim()).toBe(
    'CurrentRequestId LogInterceptor LoginInterceptor ModelAndView ModelInterceptor RequestValue ValueInterceptor aggregateClusterMetrics default splittime',
  )
  expect(stderr).toContain('/src/chain/runner.js')
  expect(stderr).not.toMatch(/dist\/(load|src\/(tools|explain))\//)
})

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
  const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node', '--skipLibCheck']
  expect(
    await mustRun(
      join(root, 'node_modules/.bin/tsc'),
      ['--noEmit', '--strict', '--module', 'nodenext', ...types, 'app.ts'],
      project,
    ),
  ).toBe('')
})

test("TypeScript's node10 resolution, which does not read exports, is led to the same types", () => {
  const { types, typesVersions, exports } = JSON.parse(
    readFileSync(join(project, 'node_modules/splittime/package.json')),
  )
  expect([types, ...typesVersions['*'].node].map(path => join(path))).toEqual(
    [exports['.'].types, exports['./node'].types].map(path => join(path)),
  )
})

test('the command runs, and says what to install for the load harness', async () => {
  const bin = join(project, 'node_modules/.bin/splittime')
  for (const command of ['tail', 'report', 'view', 'load', 'proxy']) {
    expect(await mustRun(bin, [command, '--help'], project)).toContain(`splittime ${command}`)
  }
  expect(await run(bin, ['load'], { cwd: project })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/npm install.*autocannon/),
  })
  expect(await run(bin, ['nonsense'], { cwd: project })).toMatchObject({ code: 2, stdout: '' })
})

test('the dashboards and rules ship', () => {
  const shipped = ['grafana/dashboards', 'prometheus/rules', 'test'].map(path =>
    existsSync(join(project, 'node_modules/splittime', path)),
  )
  expect(shipped).toEqual([true, true, false])
})
