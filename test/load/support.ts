import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { onTestFinished, vi } from 'vitest'
import { run } from '../../dist/src/tools/cli/load.js'
import { UsageError } from '../../dist/src/tools/terminal/flags.js'
import { root, runCli, scratch } from '../support/processes.js'

export const fixture = name => join(root, 'test/fixtures/load', name)

/** The cost job at its shortest: enough to show that it is correct, and nothing about speed. */
export const BRIEFLY = ['--processes', '1', '--rounds', '1', '--round-time', '10ms', '--warmup', '0']

export function file(name, content) {
  const path = join(scratch(), name)
  writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content))
  return path
}

/** Listens on loopback until the test ends, and resolves with the port. */
export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.closeAllConnections?.()
    server.close()
  })
  return server.address().port
}

/** A server without metrics, which keeps every other request in `seen`. */
export async function target(handler = (_request, response) => response.end('ok')) {
  const seen = []
  const server = createServer(async (request, response) => {
    if (request.url === '/metrics') return response.writeHead(404).end()
    const { method, url, headers } = request
    seen.push({ method, url, headers, body: await text(request), at: performance.now() })
    handler(request, response, seen.length)
  })
  return { url: `http://127.0.0.1:${await listen(server)}`, seen, server }
}

// Each run adds a listener, as if it were the process's only one.
process.stdout.setMaxListeners(0)

/** The command in this process, ending as it would in its own. It takes over the output, so only one may run at a time. */
export async function command(args, { env = {} } = {}) {
  const output = { stdout: '', stderr: '' }
  const writes = Object.keys(output).map(name =>
    vi.spyOn(process[name], 'write').mockImplementation(written => {
      output[name] += written
      return true
    }),
  )
  for (const [name, value] of Object.entries({ NO_COLOR: '1', ...env })) vi.stubEnv(name, value)
  try {
    const code = await run(args)
    return { code, ...output }
  } catch (error) {
    return { code: error instanceof UsageError ? 2 : 1, ...output, stderr: output.stderr + error.message }
  } finally {
    for (const write of writes) write.mockRestore()
    vi.unstubAllEnvs()
  }
}

/** Runs the command with all three outputs, and reads them. */
export async function load(args, options, through = command) {
  const folder = scratch()
  const paths = {
    json: join(folder, 'result.json'),
    junit: join(folder, 'junit.xml'),
    html: join(folder, 'report.html'),
  }
  const flags = Object.entries(paths).flatMap(([format, path]) => [`--${format}`, path])
  const exit = await through([...flags, ...args], options)
  const [json, junit, html] = Object.values(paths).map(path =>
    existsSync(path) ? readFileSync(path, 'utf8') : undefined,
  )
  return { ...exit, paths, json, junit, html, result: json && JSON.parse(json) }
}

/** The same in a process of its own. */
export const spawnLoad = (args, options) => load(args, options, all => runCli(['load', ...all], options))

/** Flags that send exactly `count` requests, in a fifth of a second. */
export const exactly = count => ['--rate', String(count * 5), '--duration', '200ms']

export const failedChecks = result => result.checks.filter(check => !check.passed).map(check => check.name)
