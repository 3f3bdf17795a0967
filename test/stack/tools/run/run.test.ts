import { cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cli, root, runCli, scratch } from '../../../support/processes.js'
import { APPS, listening, startAttached, startGroup } from '../../register/rig.js'

const PLAIN = join(APPS, 'plain.cjs')
const RUN = ['run', '--port', '0']
const runNode = (code, options) => runCli([...RUN, '--', process.execPath, '-e', code, '--', '--help'], options)

test("the app's input, output, arguments, NODE_OPTIONS and exit code are its own", async () => {
  const code = `process.stdin.pipe(process.stdout); console.log(process.argv[1], process.title); process.exitCode = 7`
  const result = await runNode(code, { input: 'typed', env: { NODE_OPTIONS: '--title=shop' } })
  expect(result).toMatchObject({ code: 7, stdout: '--help shop\ntyped' })
  expect(result.stderr).toContain('saw no server')
})

test.for([
  ['SIGINT', 'the group'],
  ['SIGINT', 'run alone'],
  ['SIGTERM', 'the group'],
  ['SIGTERM', 'run alone'],
])('%s to %s reaches the app once', async ([signal, target]) => {
  const code = `require(${JSON.stringify(PLAIN)})
    process.on('${signal}', () => console.log('got it'))
    process.on('SIGUSR2', () => process.exit(0))`
  const app = await startAttached('run', ['-e', code])
  await app.get('/')
  if (target === 'the group') app.signalGroup(signal)
  else app.child.kill(signal)
  await app.until(/got it/)
  await app.get('/')
  const { code: exitCode, stdout } = await app.stop('SIGUSR2')
  expect(exitCode).toBe(0)
  expect(stdout.match(/got it/g)).toHaveLength(1)
})

test('it serves the page, and after Ctrl-C prints the line that cost most and keeps the log', async () => {
  const app = await listening(startGroup([cli, ...RUN, 'node', PLAIN], { env: { TMPDIR: scratch() } }))
  await app.get('/slow')
  await app.get('/')
  const [, page] = await app.until(/the live page is at (\S+)/)
  expect((await fetch(page)).status).toBe(200)
  app.signalGroup('SIGINT')
  const { signal, stdout, stderr } = await app.exited
  expect(signal).toBe('SIGINT')
  expect(stdout).toBe(`listening on ${app.port}\n`)
  expect(stderr).toMatch(/What cost most:\n.*compute \(test\/fixtures\/apps\/work\.cjs:\d+\)/s)
  expect(existsSync(/splittime view (\S+)/.exec(stderr)[1])).toBe(true)
})

test('it says so if the server got no request, or if the app times itself', async () => {
  const serve = `const server = require('node:http').createServer()`
  const listen = `server.listen(0, '127.0.0.1', () => setTimeout(() => server.close(), 50))`
  expect((await runNode(`${serve}; ${listen}`)).stderr).toContain('saw a server, but no request')
  const timed = await runNode(`${serve}; require('splittime/node').timeServer(server).then(() => ${listen})`)
  expect(timed.stderr).toContain('the app already has splittime')
})

test.for(['node plain.cjs', 'node --watch plain.cjs', 'tsx plain.cjs'])(
  'it works through the npm script "%s", in a folder with spaces that does not have splittime',
  async start => {
    const cwd = join(scratch(), 'my app')
    cpSync(APPS, cwd, { recursive: true })
    symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'))
    writeFileSync(join(cwd, 'package.json'), JSON.stringify({ scripts: { start } }))
    const env = { npm_config_update_notifier: 'false', TMPDIR: scratch() }
    const app = await listening(startGroup([cli, ...RUN, '--', 'npm', 'start'], { cwd, env }))
    await app.get('/slow')
    await app.get('/')
    app.signalGroup('SIGINT')
    expect((await app.exited).stderr).toMatch(/compute \(work\.cjs:\d+\)/)
  },
)

test.for([
  [[], 2, 'name the command'],
  [['--slow', '250', 'node'], 2, '--slow takes a duration'],
  [['--metrics-port', 'x', 'node'], 2, '--metrics-port takes'],
  [['--log', 'none/app.log', 'node'], 2, '--log: cannot write'],
  [['--config', 'test/fixtures/apps/work.cjs', 'node'], 2, '--config: .*timing.compute is not an option'],
  [['--slwo=1s', 'node'], 2, '--slwo'],
  [['--', 'server.js'], 1, 'cannot start "server.js".*node server.js'],
])('%j fails before the app starts', async ([args, code, message]) => {
  expect(await runCli([...RUN, ...args])).toMatchObject({ code, stderr: expect.stringMatching(message) })
})
