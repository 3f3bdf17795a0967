import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { accessSync, constants, mkdtempSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('../..', import.meta.url))
export const cli = join(root, 'dist/src/tools/cli/main.js')

/** A new empty folder inside the run's own, which is removed when the run ends. */
export const scratch = () => mkdtempSync(join(process.env.SPLITTIME_TEST_SCRATCH ?? tmpdir(), 'splittime-'))

/** Starts a process and collects its output. `until` resolves with the match once the output holds a pattern. */
export function start(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, ...options })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', text => {
      output[name] += text
      child.emit('output')
    })
  }
  const exited = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }))
  const until = pattern =>
    new Promise((resolve, reject) => {
      const check = () => {
        const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr)
        if (!match) return
        child.off('output', check)
        resolve(match)
      }
      child.on('output', check)
      check()
      exited.then(
        () => reject(new Error(`ended before printing ${pattern}:\n${output.stdout}${output.stderr}`)),
        reject,
      )
    })
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return exited
  }
  return { child, output, exited, until, stop }
}

/** Runs a process to its end, with `input` as its standard input. */
export function run(command, args, { input, ...options } = {}) {
  const { child, exited } = start(command, args, options)
  child.stdin?.on('error', () => {}).end(input)
  return exited
}

export const runCli = (args, options) => run(process.execPath, [cli, ...args], options)

/** Starts the example service on a free port. */
export async function startExample(env = {}) {
  const service = start(process.execPath, ['--import', 'tsx', 'example/server.ts'], { env: { PORT: '0', ...env } })
  const [, url] = await service.until(/listening on (http:\/\/\S+:\d+)/)
  return { ...service, url }
}

/** For programs that cannot be told to pick a port themselves. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** The path of a program that the stack tests need, or an error that says how to get it. */
export function program(name, debianPackage = name) {
  for (const folder of process.env.PATH.split(delimiter)) {
    try {
      accessSync(join(folder, name), constants.X_OK)
      return join(folder, name)
    } catch {}
  }
  throw new Error(`npm run test:stack needs "${name}" on PATH. On Debian: apt-get install ${debianPackage}`)
}
