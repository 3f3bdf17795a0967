import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { mustRun, samplesOf, serve } from '../../support/package.js'
import { cli, freePort, root, runCli, scratch, start } from '../../support/processes.js'

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true }).flatMap(name => (name.endsWith('.md') ? `docs/${name}` : [])),
]

function project(files = {}) {
  const folder = scratch()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(root, join(folder, 'node_modules/splittime'))
  for (const name of ['express', 'fastify', 'pino', 'pino-http', 'prom-client'])
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name))
  for (const [name, code] of Object.entries(files)) writeFileSync(join(folder, name), code)
  return folder
}

const fetchWhenUp = url => vi.waitFor(() => fetch(url), { timeout: 30_000 })

function startIn(folder, args, env) {
  const service = start(process.execPath, args, { cwd: folder, env })
  onTestFinished(() => service.stop())
  return service
}

/** Each kind of sample: the text that it is known by, and how it is run. */
const KINDS = [
  [
    '.listen(',
    async code => {
      const { url, until } = await serve(project(), 'sample.mjs', code)
      expect((await fetchWhenUp(`${url}/metrics`)).status).toBe(200)
      const id = (await fetch(`${url}/users/1`)).headers.get('x-request-id')
      const [line] = await until(/^.*"msg":"completed".*$/m)
      expect(JSON.parse(line).reqId).toBe(id)
    },
  ],
  [
    'export const app',
    async code => {
      const main = `import { app } from './sample.mjs'
        for (const url of ['/orders', '/api/a', '/old']) await app.inject(url)
        await app.close()`
      const output = await mustRun(process.execPath, ['main.mjs'], project({ 'sample.mjs': code, 'main.mjs': main }))
      expect(output.match(/"msg":"completed"/g)).toHaveLength(3)
      expect(output).not.toMatch(/"level":50/)
    },
  ],
  [
    '// splittime.config.mjs',
    async code => {
      const [port, metricsPort] = [await freePort(), await freePort()]
      const folder = project({
        'splittime.config.mjs': code.replace('9464', metricsPort).replace('0.0.0.0', '127.0.0.1'),
        'server.cjs': `require('node:http').createServer((_, res) => res.writeHead(500).end()).listen(${port}, '127.0.0.1')`,
      })
      const { until } = startIn(folder, ['--import', 'splittime/register', 'server.cjs'], {
        SPLITTIME_CONFIG: './splittime.config.mjs',
        SPLITTIME_METRICS_PORT: code.includes('metricsPort') ? '' : String(metricsPort),
      })
      await fetchWhenUp(`http://127.0.0.1:${port}/a`)
      await until(/"msg":"completed"/)
      const metrics = await (await fetchWhenUp(`http://127.0.0.1:${metricsPort}/metrics`)).text()
      expect(metrics).toMatch(/^splittime_requests_failed_total\S* 1$/m)
    },
  ],
  [
    '// mine.mjs',
    async code => {
      const [port, upstream] = [await freePort(), `http://127.0.0.1:${await freePort()}`]
      const flags = ['--upstream', upstream, '--port', port, '--metrics-port', await freePort()]
      startIn(project({ 'mine.mjs': code }), [cli, 'proxy', ...flags, '--interceptors', 'mine.mjs'])
      expect((await fetchWhenUp(`http://127.0.0.1:${port}/admin/users`)).status).toBe(403)
    },
  ],
]

/** These pages have tests of their own, here or in test/stack/package/. */
const TESTED_ELSEWHERE = ['README.md', 'docs/getting-started.md', 'docs/guides/recipes.md']
const samples = pages
  .filter(page => !TESTED_ELSEWHERE.includes(page))
  .flatMap(page => samplesOf(page).map((code, at) => [page, at + 1, code]))
  // node-samples.test.ts runs the other frameworks.
  .filter(([page, at]) => page !== 'docs/guides/frameworks.md' || at === 1)

test.each(samples)('%s: sample %i runs', async (_page, _at, code) => {
  const kind = KINDS.find(([text]) => code.includes(text))
  expect(kind, 'a sample must be a whole program or module').toBeDefined()
  await kind[1](code)
})

test('the tutorial finds the line that it says, and its fix removes the calls', async () => {
  const [slow, fix, ...untested] = samplesOf('docs/getting-started.md')
  expect(untested).toEqual([])

  async function reportOf(code) {
    const port = await freePort()
    const folder = project({ 'shop.mjs': code.replace('3000', port) })
    const shop = startIn(folder, [cli, 'run', '--port', '0', '--log', 'shop.log', '--', process.execPath, 'shop.mjs'])
    for (let count = 0; count < 3; count++) {
      const response = await fetchWhenUp(`http://127.0.0.1:${port}/cart/ann`)
      expect(await response.json()).toEqual({ user: 'ann', total: 4650 })
    }
    await vi.waitFor(() =>
      expect(readFileSync(join(folder, 'shop.log'), 'utf8').match(/"\/cart\/ann"/g)).toHaveLength(3),
    )
    await shop.stop()
    return JSON.parse((await runCli(['report', '--json', join(folder, 'shop.log')])).stdout)
  }

  const before = await reportOf(slow)
  const { where } = before.causes.find(({ cause }) => cause === 'repeated')
  expect(where).toBe('loadPrices (shop.mjs:16)')
  expect(readFileSync(join(root, 'docs/getting-started.md'), 'utf8')).toContain(`at ${where}`)
  const after = await reportOf(slow.replace(/^async function loadPrices.*?^}\n/ms, () => fix))
  expect([before.total.count, after.total.count]).toEqual([93, 6])
})

test.each(pages)('the links of %s lead somewhere', page => {
  const anchor = heading =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  const links = [...readFileSync(join(root, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
  const broken = links.filter(([, path, fragment]) => {
    const target = join(root, path ? join(dirname(page), path) : page)
    if (!existsSync(target)) return true
    return (
      fragment &&
      ![...readFileSync(target, 'utf8').matchAll(/^#+ (.*)$/gm)].some(([, heading]) => anchor(heading) === fragment)
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
