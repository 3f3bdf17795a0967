import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { cli, root, scratch, start } from '../../support/processes.js'

export const APPS = join(root, 'test/fixtures/apps')

/** Node's arguments and the environment, for each way to attach to `node ...args`. */
export const ENTRIES = {
  register: (args, log) => [
    ['--import', 'splittime/register', ...args],
    { SPLITTIME_LOG: log, SPLITTIME_SLOW: '100ms' },
  ],
  run: (args, log) => [[cli, 'run', '--port', '0', '--log', log, '--', process.execPath, ...args], {}],
}

export const recordsIn = text =>
  text
    .split('\n')
    .filter(line => line.startsWith('{'))
    .map(line => JSON.parse(line))
    .filter(line => line.msg === 'completed')

/** Starts a process in a group of its own, which is killed when the test ends. */
export function startGroup(args, options) {
  const started = start(process.execPath, args, { detached: true, ...options })
  const signalGroup = signal => process.kill(-started.child.pid, signal)
  onTestFinished(() => {
    try {
      signalGroup('SIGKILL')
    } catch {
      // It has ended.
    }
  })
  return { ...started, signalGroup }
}

/** Resolves when the app has printed `listening on PORT`. */
export async function listening(app) {
  const [, port] = await app.until(/listening on (\d+)/)
  const get = async (path, headers = {}) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { headers })
    return { status: response.status, headers: response.headers, text: await response.text() }
  }
  return { ...app, port, get }
}

export async function startAttached(entry, nodeArgs, { env, ...options } = {}) {
  const log = join(scratch(), 'app.log')
  const [args, entryEnv] = ENTRIES[entry](nodeArgs, log)
  const app = await listening(startGroup(args, { ...options, env: { ...entryEnv, ...env } }))
  return { ...app, log, records: () => recordsIn(readFileSync(log, 'utf8')) }
}
