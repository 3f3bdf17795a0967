// The samples of docs/guides/frameworks.md, and other whole programs, against the packed package in a project that has no Fastify.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { beforeAll, expect, test, vi } from 'vitest'
import { REQUESTS, total } from '../../support/app.js'
import { mustRun, samplesOf, serve } from '../../support/package.js'
import { root, scratch } from '../../support/processes.js'

const NEST_MODULE = `import { Controller, Get, Module, Req } from '@nestjs/common'
  class Users { find(req) { return { reqId: req.id } } reset() { throw new Error('boom') } }
  for (const [name, path] of [['find', 'users/:id'], ['reset', 'reset/:token']]) {
    Get(path)(Users.prototype, name, Object.getOwnPropertyDescriptor(Users.prototype, name))
  }
  Req()(Users.prototype, 'find', 0)
  Controller()(Users)
  export class AppModule {}
  Module({ controllers: [Users] })(AppModule)`

let project
beforeAll(async () => {
  project = scratch()
  const modules = join(project, 'node_modules')
  mkdirSync(join(modules, 'splittime'), { recursive: true })
  const tarball = await mustRun('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', project], root)
  await mustRun('tar', ['-xzf', tarball.trim(), '-C', join(modules, 'splittime'), '--strip-components=1'], project)
  for (const name of readdirSync(join(root, 'node_modules'))) {
    if (!/fastify|^splittime$/.test(name)) symlinkSync(join(root, 'node_modules', name), join(modules, name))
  }
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
  writeFileSync(join(project, 'app.module.js'), NEST_MODULE)
})

async function started(name, code) {
  const service = await serve(project, name, code)
  await vi.waitFor(() => fetch(`${service.url}/metrics`), { timeout: 60_000 })
  const ask = async (path, init) => {
    const response = await fetch(service.url + path, init)
    const [line] = await service.until(new RegExp(`^{.*"${response.headers.get('x-request-id')}".*"completed".*$`, 'm'))
    return { ...JSON.parse(line), body: await response.text() }
  }
  return { ...service, ask }
}

// The first is for Fastify, and is run by samples.test.ts.
const [, express, nest, koa, hono, ...others] = samplesOf('docs/guides/frameworks.md')
const failing = (code, router) =>
  code.replace(`${router}.get(`, `${router}.get('/reset/:token', () => { throw new Error('boom') })\n$&`)

test('each sample is run here', () => expect(others).toEqual([]))

test.each([
  ['Express 5', failing(express, 'app')],
  ['Express 4', failing(express, 'app').replace("'express'", "'express4'")],
  ['NestJS', nest],
  ['Koa', failing(koa, 'router')],
  ['Hono', failing(hono, 'app')],
])('%s', async (_name, code) => {
  const { ask, url, output } = await started('sample.js', code)
  const missed = await ask('/reset/sesame', { method: 'DELETE' })
  expect(missed).toMatchObject({ path: '/reset/[Redacted]', status: 404 })
  const found = await ask('/users/7')
  expect(found).toMatchObject({ route: '/users/:id', status: 200, reqId: JSON.parse(found.body).reqId })
  expect(await ask('/reset/sesame')).toMatchObject({ route: '/reset/:token', status: 500, err: { message: 'boom' } })
  expect([missed.route, (await ask('/nowhere')).route]).toEqual([undefined, undefined])
  expect(total(await (await fetch(`${url}/metrics`)).text(), REQUESTS)).toBe(4)
  expect(output.stdout).not.toMatch(/sesame|faults of it/)
})

test('CommonJS, with no await, and a close that ends the process at once', async () => {
  const { url, exited } = await started(
    'close.cjs',
    `const server = require('express')().get('/:id', (req, res) => {
      res.end()
      if (req.params.id === 'last') server.close(() => process.kill(process.pid, 'SIGKILL')).closeAllConnections()
    }).listen(3000)
    require('splittime/node').timeServer(server)`,
  )
  for (let count = 0; count < 20; count++) await fetch(`${url}/${count}`)
  await fetch(`${url}/last`).catch(() => {})
  const { signal, stdout } = await exited
  expect([signal, stdout.match(/"route":"\/:id"/g).length]).toEqual(['SIGKILL', 21])
})

test('a listener that throws ends the process as before, and its error is recorded', async () => {
  const { url, exited } = await started(
    'crash.js',
    `import http from 'node:http'
    import { timeServer } from 'splittime/node'
    await timeServer(http.createServer(() => { throw new Error('boom') }).listen(3000))`,
  )
  await fetch(url).catch(() => {})
  const { code, stdout } = await exited
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { outcome: 'failed', err: { message: 'boom' } }])
})

test.each(['app', '(req, res) => app(req, res)'])('Express in a bundle, behind %s', async listener => {
  const contents = express.replace('createServer(app)', `createServer(${listener})`).replace('3000', 'PORT')
  const [{ text }] = buildSync({
    stdin: { contents, resolveDir: project },
    external: ['splittime'],
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
  }).outputFiles
  const head = "const PORT = 3000, require = (await import('node:module')).createRequire(import.meta.url);"
  const { ask } = await started('bundle.js', head + text)
  expect([(await ask('/users/1')).route, (await ask('/users/2')).route]).toEqual(['/users/:id', '/users/:id'])
})

test("OpenTelemetry's span gives the trace ID, though it is set up later", async () => {
  const { ask } = await started(
    'traced.cjs',
    `const server = require('node:http').createServer((req, res) => res.end(api.trace.getActiveSpan().spanContext().traceId))
    require('splittime/node').timeServer(server)
    const api = require('@opentelemetry/api')
    new (require('@opentelemetry/sdk-trace-node').NodeTracerProvider)().register()
    new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)()
    require('http')
    server.listen(3000)`,
  )
  const { traceId, body } = await ask('/')
  expect([traceId, body.length]).toEqual([body, 32])
})

test.each([
  ['alone', 'const id: string = req.id'],
  ['beside pino-http', "req.log.info({ id: req.id }); void import('pino-http')"],
])('the types check %s', async (_name, use) => {
  writeFileSync(
    join(project, 'app.ts'),
    `import http from 'node:http'
    import http2 from 'node:http2'
    import https from 'node:https'
    import express from 'express'
    import { timeServer, type TimingOptions } from 'splittime/node'
    const app = express().get('/', async (req, res) => { ${use}; res.send((await req.split('db', async () => 1)).toFixed()) })
    const options: TimingOptions = { route: req => req.url }
    await timeServer(https.createServer(app), options)
    await timeServer<express.Request>(http.createServer(app), { labels: { host: req => req.hostname } })
    await timeServer(http2.createSecureServer({}, (req, res) => res.end(req.split('a', () => req.id))))
    // @ts-expect-error
    await timeServer(http.createServer(), { fastifyLines: false })`,
  )
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node', 'app.ts']
  expect(await mustRun(join(root, 'node_modules/.bin/tsc'), flags, project)).toBe('')
})
