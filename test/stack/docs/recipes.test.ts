import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fastifyStatic from '@fastify/static'
import { expect, test } from 'vitest'
import { buildApp, REQUESTS, samples } from '../../support/app.js'
import { mustRun, samplesOf } from '../../support/package.js'
import { root, scratch } from '../../support/processes.js'

const [user, healthChecks, ownIds, graphql, files, nest, ...untested] = samplesOf('docs/guides/recipes.md')

/** A folder in which 'splittime' is this checkout, as it is for a file of the package itself. */
function project() {
  const folder = scratch()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(root, join(folder, 'node_modules/splittime'))
  for (const name of ['fastify', 'mercurius', '@fastify', '@nestjs']) {
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name))
  }
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  return folder
}

/** Runs a recipe, and then more code. Resolves with the log's lines, and the labels of the requests' series. */
async function cook(recipe, more, folder = project()) {
  const end = "const { body } = await app.inject({ url: '/metrics' }); await app.close(); process.stdout.write(body)"
  writeFileSync(join(folder, 'main.js'), [recipe, more, end].join(';\n'))
  const output = await mustRun(process.execPath, ['main.js'], folder)
  const lines = output.match(/^\{.*/gm).map(line => JSON.parse(line))
  return { lines, series: samples(output).flatMap(({ name, labels }) => (name === REQUESTS ? labels : [])) }
}

test('every recipe is tested', () => expect(untested).toEqual([]))

test("a user's ID and a tenant", async () => {
  const { lines, series } = await cook(
    user,
    `app.get('/a', request => (request.user = { id: 7, tenant: 'north' })); await app.inject('/a'); await app.inject('/b')`,
  )
  expect(lines.map(line => line.userId)).toEqual([7, undefined])
  expect(series.map(labels => labels.tenant)).toEqual(['north', undefined])
})

test('GraphQL operations', async () => {
  const bodies = [{ query: 'query A { hello }' }, { query: 'query A { hello } query B { hello }', operationName: 'B' }]
  const { lines, series } = await cook(
    graphql,
    `for (const body of ${JSON.stringify([...bodies, { query: '{ hello }' }, { query: '{' }])})
      await app.inject({ method: 'POST', url: '/graphql', body })`,
  )
  const routes = ['query A', 'query B', 'query (anonymous)', '/graphql']
  expect(lines.map(line => line.route)).toEqual(routes)
  expect(series.map(labels => labels.http_route)).toEqual(routes)
})

test('700 static files make one series, and without the recipe a warning', async () => {
  const folder = project()
  mkdirSync(join(folder, 'public'))
  for (let at = 0; at < 700; at++) writeFileSync(join(folder, `public/${at}.txt`), 'a')
  const get = "for (const at of [1, 20, 699]) await app.inject('/assets/' + at + '.txt')"
  const { lines, series } = await cook(files, get, folder)
  expect(lines.map(line => line.status)).toEqual([200, 200, 200])
  expect(series).toMatchObject([{ http_route: '/assets/*' }])

  const plain = await buildApp()
  await plain.app.register(fastifyStatic, { root: join(folder, 'public'), wildcard: false }).ready()
  expect(plain.lines).toMatchObject([{ level: 40, msg: expect.stringMatching(/has 701 routes.*timing\.route/) }])
})

test("a NestJS controller's exception", async () => {
  const folder = project()
  writeFileSync(
    join(folder, 'app.module.js'),
    `import { Controller, Get, Module } from '@nestjs/common'
    class Cats { find() { throw new RangeError('no cats') } }
    Get(':id')(Cats.prototype, 'find', Object.getOwnPropertyDescriptor(Cats.prototype, 'find'))
    Controller('cats')(Cats)
    export class AppModule {}
    Module({ controllers: [Cats] })(AppModule)`,
  )
  const { lines } = await cook(nest, "await app.inject({ url: '/cats/1' })", folder)
  expect(lines).toMatchObject([{ status: 500, route: '/cats/:id', err: { type: 'RangeError', message: 'no cats' } }])
})

test('health checks are neither logged nor counted', async () => {
  const { lines, series } = await cook(
    healthChecks,
    "app.get('/healthz', () => 'ok').get('/a', () => 'ok'); await app.inject('/healthz'); await app.inject('/a')",
  )
  expect(lines).toMatchObject([{ route: '/a' }])
  expect(series).toMatchObject([{ http_route: '/a' }])
})

test("the app's own request IDs", async () => {
  const { lines } = await cook(ownIds, "await app.inject({ url: '/a', headers: { 'x-request-id': 'theirs' } })")
  expect(lines).toMatchObject([{ reqId: 'job-1' }])
})
