import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, vi } from 'vitest'
import * as reportCommand from '../../../dist/src/tools/cli/report.js'
import * as tailCommand from '../../../dist/src/tools/cli/tail.js'
import { UsageError } from '../../../dist/src/tools/terminal/flags.js'
import { cli, root, scratch, start } from '../../support/processes.js'

export const T0 = Date.parse('2025-03-01T10:00:00Z')
const env = { TZ: 'UTC', NO_COLOR: '', TERM: 'xterm' }

export const fixture = name => readFileSync(join(root, 'test/fixtures/logs', name), 'utf8')

/** One pino line. */
export const line = fields => `${JSON.stringify({ level: 30, time: T0, pid: 7, hostname: 'api', ...fields })}\n`

export const record = (fields = {}) =>
  line({
    ...{ reqId: 'r1', method: 'GET', path: '/a', route: '/a', status: 200, outcome: 'sent', completedMs: 5 },
    ...fields,
    msg: 'completed',
  })

export const incoming = (reqId, url, fields = {}) =>
  line({ reqId, req: { method: 'GET', url }, ...fields, msg: 'incoming request' })

export const completed = (reqId, responseTime, fields = {}) =>
  line({ time: T0 + responseTime, reqId, res: { statusCode: 200 }, responseTime, ...fields, msg: 'request completed' })

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')

export function logFile(content, name = 'app.log') {
  const path = join(scratch(), name)
  writeFileSync(path, content)
  return path
}

const COMMANDS = { tail: tailCommand, report: reportCommand }
let running = Promise.resolve()

async function capture([name, ...args], { columns, env: more }) {
  const output = { code: 0, stdout: '', stderr: '' }
  const before = { isTTY: process.stdout.isTTY, columns: process.stdout.columns }
  const spies = ['stdout', 'stderr'].flatMap(stream => [
    vi.spyOn(process[stream], 'on').mockReturnThis(),
    vi.spyOn(process[stream], 'write').mockImplementation((text, done) => {
      output[stream] += text
      done?.()
      return true
    }),
  ])
  for (const [key, value] of Object.entries({ ...env, ...more })) vi.stubEnv(key, value)
  Object.assign(process.stdout, { isTTY: columns !== undefined, columns })
  try {
    output.code = await COMMANDS[name].run(args)
  } catch (error) {
    output.code = error instanceof UsageError ? 2 : 1
    output.stderr += error.message
  }
  Object.assign(process.stdout, before)
  for (const spy of spies) spy.mockRestore()
  vi.unstubAllEnvs()
  // Progress appears when reading takes a second, which on a busy machine it may.
  return { ...output, stderr: output.stderr.replace(/^reading .*%\n/gm, '') }
}

/** Runs a command in this process, one at a time, with the input as its last file. Starting a process costs far more. */
function runHere(input, args, options = {}) {
  const files = input === '' && args.some(arg => /\.(log|txt)$/.test(arg)) ? [] : [logFile(input)]
  running = running.then(() => capture([...args, ...files], options))
  return running
}

export const tail = (input, ...args) => runHere(input, ['tail', ...args])
export const report = (input, ...args) => runHere(input, ['report', ...args])
export const onTerminal = (input, args, options) => runHere(input, args, { columns: 80, ...options })

export async function reportJson(input, ...args) {
  const { code, stdout, stderr } = await report(input, '--json', ...args)
  expect(code, stderr).toBe(0)
  return JSON.parse(stdout)
}

/** Counts by `METHOD route`. */
export const countsOf = ({ routes }) => Object.fromEntries(routes.map(row => [`${row.method} ${row.route}`, row.count]))

/** Starts the CLI, for as long as the test lasts. With `columns`, it takes its output for a terminal. */
export function launch(args, { columns, rows = 24, node = [], env: more } = {}) {
  const terminal = `Object.assign(process.stdout, ${JSON.stringify({ isTTY: true, columns, rows })})`
  const flags = columns ? [...node, '--import', `data:text/javascript,${terminal}`] : node
  const running = start(process.execPath, [...flags, cli, ...args], { env: { ...env, ...more } })
  running.child.stdin.on('error', () => {})
  onTestFinished(() => running.stop('SIGKILL'))
  return running
}
