import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { scratch } from '../../support/processes.js'
import { APPS, startAttached } from './rig.js'

async function checkApp(entry, args, { hasSource = true } = {}) {
  const app = await startAttached(entry, args)
  await app.get('/cards/hunter', { deny: 'yes' })
  for (const path of ['/slow', '/users/alice', '/cards/hunter', '/fail', '/cards/hunter/typo']) await app.get(path)
  expect((await app.get('/metrics')).status).toBe(404)
  expect((await app.stop()).signal).toBe('SIGTERM')

  const records = app.records()
  expect(records).toMatchObject([
    { status: 401, path: '/cards/[Redacted]' },
    { status: 200, route: '/slow', cause: 'cpu' },
    { status: 200, route: '/users/:id' },
    { status: 200, route: '/cards/:token', path: '/cards/[Redacted]' },
    { status: 500, route: '/fail', err: { message: 'boom' } },
    { status: 404, path: '/cards/[Redacted]/typo' },
    { status: 404, path: '/metrics' },
  ])
  if (hasSource) expect(records[1].where).toMatch(/compute \(test\/fixtures\/apps\/work\.cjs:\d+\)/)
  expect(records.slice(-2).map(record => record.route ?? record.err)).toEqual([undefined, undefined])
  expect(readFileSync(app.log, 'utf8')).not.toContain('hunter')
}

const FRAMEWORKS = ['express.js', 'express4.cjs', 'fastify.js', 'koa.js', 'hono.js', 'nest.js', 'nest.js fastify']

for (const entry of ['register', 'run']) {
  test.for(FRAMEWORKS)(`%s has its routes, errors, masks and causes through ${entry}`, command => {
    const [file, ...args] = command.split(' ')
    return checkApp(entry, [join(APPS, file), ...args])
  })
}

test.for(['express.js', 'fastify.js', 'koa.js', 'hono.js'])('%s has them in a minified bundle too', async file => {
  const outfile = join(scratch(), 'bundle.cjs')
  await build({ entryPoints: [join(APPS, file)], outfile, bundle: true, minify: true, platform: 'node' })
  await checkApp('register', [outfile], { hasSource: false })
})
