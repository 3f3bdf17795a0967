import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { mustRun } from '../../support/package.js'
import { freePort, root, run, scratch } from '../../support/processes.js'
import { APPS, ENTRIES, recordsIn, startGroup } from './rig.js'

// Next.js is larger than all the other dev dependencies together, so only this test installs it.
const PACKAGES = ['next@16.5.2', 'react@19', 'react-dom@19']
const NEXT = 'node_modules/next/dist/bin/next'
const QUIET = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' }
const cwd = scratch()

beforeAll(async () => {
  cpSync(join(APPS, 'next'), cwd, { recursive: true })
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }')
  await mustRun('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts', ...PACKAGES], cwd)
  expect(await run(process.execPath, [NEXT, 'build'], { cwd, env: QUIET })).toMatchObject({ code: 0 })
})

test.for(['register', 'run'])('Next.js has its routes, errors, masks and lines through %s', async entry => {
  const [port, log] = [await freePort(), join(scratch(), 'app.log')]
  const [args, env] = ENTRIES[entry]([NEXT, 'start', '-H', '127.0.0.1', '-p', String(port)], log)
  const located = args.map(arg => (arg === 'splittime/register' ? join(root, 'dist/src/register.js') : arg))
  const app = startGroup(located, { cwd, env: { ...env, ...QUIET } })
  await app.until(/Ready in/)
  const paths = [
    '/cards/hunter/typo',
    '/cards/hunter',
    '/users/1',
    '/api/fail',
    '/broken',
    '/api/legacy/1',
    '/api/report',
  ]
  for (const path of paths) await (await fetch(`http://127.0.0.1:${port}${path}`)).text()
  await app.stop()

  const records = recordsIn(readFileSync(log, 'utf8'))
  expect(records).toMatchObject([
    { status: 404, path: '/cards/[Redacted]/typo' },
    { status: 200, path: '/cards/[Redacted]', route: '/cards/[token]' },
    { status: 200, route: '/users/[id]' },
    { status: 500, route: '/api/fail', err: { message: 'route boom' } },
    { status: 500, route: '/broken', err: { message: 'page boom' } },
    { status: 500, route: '/api/legacy/[id]', err: { message: 'legacy boom' } },
    {
      status: 200,
      route: '/api/report',
      cause: 'cpu',
      where: expect.stringMatching(/^buildReport \(app\/api\/report\/route\.js:\d\)$/),
    },
  ])
  expect(records[0]).not.toHaveProperty('route')
})
