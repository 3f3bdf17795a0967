// The watchdog in whole processes of each kind.
import { once } from 'node:events'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { root, run, scratch, start } from '../../support/processes.js'

const SERVICE = join(root, 'test/fixtures/services/explained.js')
const WHERE = /^buildCsv \(test\/fixtures\/services\/explained\.js:7\)$/
const linesOf = text => text.split('\n').flatMap(line => (line.startsWith('{') ? JSON.parse(line) : []))

/** Runs to its own end, which shows that the watchdog keeps no process alive. */
async function runService(KIND, args = [SERVICE]) {
  const { code, stdout, stderr } = await run(process.execPath, args, { env: { KIND } })
  const lines = linesOf(stdout)
  const record = lines.find(line => line.msg === 'completed')
  return { code, stderr, lines, record, stalls: lines.filter(line => line.msg === 'stall' && line.route === '/a') }
}

function startService(env, args = []) {
  const service = start(process.execPath, [...args, SERVICE], { env })
  onTestFinished(() => service.stop('SIGKILL'))
  return service
}

test('a stall is named, and nothing is said on standard error', async () => {
  expect(await runService('cpu')).toMatchObject({
    code: 0,
    stderr: '',
    record: { cause: 'cpu', causeDetail: expect.stringMatching(WHERE) },
  })
})

test.each([
  ['--cpu-prof', () => ({ args: ['--cpu-prof', `--cpu-prof-dir=${scratch()}`] })],
  ['coverage', () => ({ args: [], env: { NODE_V8_COVERAGE: scratch() } })],
])("so it is beside Node's %s", async (_name, setting) => {
  const { args, env } = setting()
  const { code, stdout, stderr } = await run(process.execPath, [...args, SERVICE], { env: { KIND: 'cpu', ...env } })
  expect([code, stderr.slice(0, 200)]).toEqual([0, ''])
  expect(linesOf(stdout).find(line => line.msg === 'completed').where).toMatch(WHERE)
})

test('an exit from inside a stall is as it would be, and the stall is logged', async () => {
  const { code, stderr, lines } = await runService('exit')
  expect([code, stderr]).toEqual([7, ''])
  expect(lines.findLast(line => line.msg === 'stall').where).toMatch(WHERE)
})

test('the collector is told from the code that it interrupts', async () => {
  const { record } = await runService('gc', ['--expose-gc', SERVICE])
  expect(record.cause).toBe('gc')
  expect(record.causeMs).toBeGreaterThan(250)
  expect(record).not.toHaveProperty('causeDetail')
})

test('a heap near its limit is gc, at the line that allocates', async () => {
  const { record } = await runService('fullHeap', ['--max-old-space-size=64', '--max-semi-space-size=1', SERVICE])
  expect(record).toMatchObject({ cause: 'gc', where: expect.stringContaining('explained.js') })
})

test.each(['cjs', 'esm'])('in a minified %s bundle, the source map names the file and line', async format => {
  const outfile = join(scratch(), format === 'cjs' ? 'app.cjs' : 'app.mjs')
  const js =
    format === 'esm'
      ? "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);"
      : ''
  const options = { bundle: true, minify: true, sourcemap: true, platform: 'node', logLevel: 'error' }
  buildSync({ ...options, entryPoints: [SERVICE], format, outfile, banner: { js } })
  const { code, record } = await runService('cpu', ['--enable-source-maps', outfile])
  expect(code).toBe(0)
  expect(record).toMatchObject({ cause: 'cpu', causeDetail: expect.stringMatching(WHERE) })
})

test('each worker of a cluster has its own watchdog', async () => {
  const primary = `const cluster = require('node:cluster')
    cluster.setupPrimary({ exec: ${JSON.stringify(SERVICE)}, execArgv: [], silent: true })
    for (const worker of [cluster.fork(), cluster.fork()]) {
      worker.process.stdout.on('data', text => (process.stdout.write(text), /completed/.test(text) && worker.kill()))
    }`
  const { stalls } = await runService('cpu', ['-e', primary])
  expect(new Set(stalls.filter(stall => WHERE.test(stall.where)).map(stall => stall.pid)).size).toBe(2)
})

test.each(['cpu', 'long'])('with a debugger attached, a stall is still named and goes on: %s', async KIND => {
  const service = startService({ KIND }, ['--inspect-wait=127.0.0.1:0'])
  const debug = new WebSocket((await service.until(/ws:\/\/\S+/))[0])
  await once(debug, 'open')
  debug.send(JSON.stringify({ id: 1, method: 'Debugger.enable' }))
  debug.send(JSON.stringify({ id: 2, method: 'Runtime.runIfWaitingForDebugger' }))
  const [line] = await service.until(/^.*"msg":"completed".*$/m)
  debug.close()
  expect(JSON.parse(line)).toMatchObject({ cause: 'cpu', causeDetail: expect.stringMatching(WHERE) })
  expect((await service.exited).code).toBe(0)
})

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission'

test('in a worker thread, a stall is named too', async () => {
  const { record } = await runService('cpu', [
    '-e',
    `new worker_threads.Worker(${JSON.stringify(SERVICE)}, { execArgv: [] })`,
  ])
  expect(record).toMatchObject({ cause: 'cpu', where: expect.stringMatching(WHERE) })
})

test.each([
  ['the permission model', [PERMISSION, '--allow-fs-read=*', SERVICE]],
  ['the permission model, with workers allowed', [PERMISSION, '--allow-fs-read=*', '--allow-worker', SERVICE]],
])('in %s it goes on without stacks, and says so once', async (_where, args) => {
  const { code, lines, record, stalls } = await runService('cpu', args)
  expect(code).toBe(0)
  expect(record.cause).toBe('cpu')
  expect(stalls).toMatchObject([{ reqId: record.reqId }])
  expect(lines.filter(line => /no stacks/.test(line.msg))).toHaveLength(1)
})

test.each(['false', 'true'])("a stall that never ends is reported, with Fastify's logger %s", async LOGGER => {
  const [line] = await startService({ KIND: 'endless', LOGGER }).until(/^.*"ongoing":true.*$/m)
  expect(JSON.parse(line)).toMatchObject({ level: 40, msg: 'stall', route: '/a', where: expect.stringMatching(WHERE) })
  expect(JSON.parse(line).stallMs).toBeGreaterThan(4900)
})

test('so is one in a regular expression', async () => {
  const [line] = await startService({ KIND: 'endlessRegex' }).until(/^.*"ongoing":true.*$/m)
  expect(JSON.parse(line).where).toBe('endlessRegex (test/fixtures/services/explained.js:15)')
})

test('so is one in native code, which cannot be interrupted', async () => {
  const { lines, record } = await runService('native')
  expect(lines.filter(line => line.ongoing)).toMatchObject([{ level: 40, msg: 'stall' }])
  expect(record).toMatchObject({ cause: 'cpu', causeDetail: expect.stringMatching(/^native /) })
})

test('the rate of stall lines is bounded, and they say how many were left out', async () => {
  const { stalls } = await runService('many')
  expect(stalls.length).toBeLessThan(35)
  expect(stalls.reduce((sum, stall) => sum + 1 + (stall.unlogged ?? 0), 0)).toBeGreaterThanOrEqual(39)
})

test('a process that is suspended while it waits has not stalled', async () => {
  const service = startService({ KIND: 'wait' })
  await service.until(/waiting/)
  await new Promise(resolve => setTimeout(resolve, 200))
  service.child.kill('SIGSTOP')
  setTimeout(() => service.child.kill('SIGCONT'), 800)
  const lines = linesOf((await service.exited).stdout)
  expect(lines.filter(line => line.stallMs > 700)).toEqual([])
  expect(lines.at(-1).cause).toBe('wait')
})

test('where V8 gives no async stacks, it says so once and goes on', async () => {
  const { code, lines, record } = await runService('wait', ['--no-async-stack-traces', SERVICE])
  expect([code, record.cause]).toEqual([0, 'wait'])
  expect(lines.filter(line => /cannot read async stacks/.test(line.msg))).toHaveLength(1)
})

test('with explain off, none of it is loaded', async () => {
  const program = `import { Session } from 'node:inspector'
    import Fastify from 'fastify'
    import { splittime } from 'splittime'
    await Fastify().register(splittime).inject('/')
    const session = new Session()
    session.connect()
    session.on('Debugger.scriptParsed', ({ params }) => console.error(params.url))
    session.post('Debugger.enable')`
  const { stderr } = await run(process.execPath, ['--input-type=module', '-e', program])
  expect(stderr).toContain('/dist/src/index.js')
  expect(stderr).not.toMatch(/explain/)
})
