import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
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

/** Runs the command with all three outputs, and reads them. */
export async function load(args, options) {
  const folder = scratch()
  const paths = {
    json: join(folder, 'result.json'),
    junit: join(folder, 'junit.xml'),
    html: join(folder, 'report.html'),
  }
  const flags = Object.entries(paths).flatMap(([format, path]) => [`--${format}`, path])
  const exit = await runCli(['load', ...flags, ...args], options)
  const [json, junit, html] = Object.values(paths).map(path =>
    existsSync(path) ? readFileSync(path, 'utf8') : undefined,
  )
  return { ...exit, paths, json, junit, html, result: json && JSON.parse(json) }
}

/** Flags that send exactly `count` requests, in a fifth of a second. */
export const exactly = count => ['--rate', String(count * 5), '--duration', '200ms']

export const failedChecks = result => result.checks.filter(check => !check.passed).map(check => check.name)
