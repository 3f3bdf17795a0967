import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { cli, root, runCli, scratch, start } from '../../support/processes.js'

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

export const tail = (input, ...args) => runCli(['tail', ...args], { input, env })
export const report = (input, ...args) => runCli(['report', ...args], { input, env })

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

export function onTerminal(input, args, options) {
  const running = launch(args, { columns: 80, ...options })
  running.child.stdin.end(input)
  return running.exited
}
