// What the budget job shows only in a process of its own, or in real time.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs'
import { createServer as createHttpsServer } from 'node:https'
import { join } from 'node:path'
import { generate } from 'selfsigned'
import { expect, test } from 'vitest'
import { exactly, file, listen, spawnLoad as load, target } from '../../../load/support.js'
import { freePort, root, run, runCli, scratch } from '../../../support/processes.js'

test('the exit code is 0 for a pass, 1 for a failure and 2 for wrong usage, and the process ends by itself', async () => {
  const { url } = await target()
  const runs = [
    ['--url', url, ...exactly(1)],
    ['--url', url, ...exactly(1), '--expect', '404'],
    ['--url', `http://127.0.0.1:${await freePort()}`, '--duration', '1h'],
    ['--url', url, '--rate', '0'],
  ]
  expect(await Promise.all(runs.map(async flags => (await load(flags)).code))).toEqual([0, 1, 1, 2])
})

test('--json - leaves standard output to the JSON', async () => {
  const { url } = await target()
  const { stdout, stderr } = await runCli(['load', '--url', url, ...exactly(1), '--json', '-'])
  expect(JSON.parse(stdout).total.count).toBe(1)
  expect(stderr).toContain('Passed')
})

test('a fixed rate reports a route of 100 ms as 100 ms, with more requests in flight than the usual connections', async () => {
  const { url, seen } = await target((_request, response) => setTimeout(() => response.end('ok'), 100))
  const { code, result } = await load(['--url', url, '--rate', '200', '--duration', '1s'])
  expect([code, seen.length]).toEqual([0, 200])
  expect(result.total.latency.p50Ms.value).toBeGreaterThan(98)
  expect(result.total.latency.p50Ms.value).toBeLessThan(200)
  // Autocannon's own rate mode would send them all at the start of the second.
  expect(seen[100].at - seen[0].at).toBeGreaterThan(200)
})

test('HTTPS needs a certificate that is trusted', async () => {
  const altNames = [{ type: 7, ip: '127.0.0.1' }]
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
  })
  let requests = 0
  const port = await listen(createHttpsServer({ cert, key }, (_request, response) => response.end(String(++requests))))
  const flags = ['--url', `https://127.0.0.1:${port}`, '--metrics', 'off', ...exactly(3)]
  expect(await load(flags)).toMatchObject({ code: 1, stderr: expect.stringContaining('NODE_EXTRA_CA_CERTS') })
  expect(requests).toBe(0)
  expect((await load(flags, { env: { NODE_EXTRA_CA_CERTS: file('ca.pem', cert) } })).code).toBe(0)
  expect(requests).toBe(3)
})

test('an installation without autocannon says how to get it, and one without the peers where they run', async () => {
  const folder = scratch()
  for (const path of ['dist', 'package.json']) cpSync(join(root, path), join(folder, path), { recursive: true })
  mkdirSync(join(folder, 'node_modules'))
  for (const name of ['yaml', 'picocolors']) {
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name), 'junction')
  }
  const installed = (...args) =>
    run(process.execPath, [join(folder, 'dist/src/tools/cli/main.js'), 'load', ...args], { env: { NODE_PATH: '' } })
  expect(await installed()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('npm install --save-dev autocannon@9'),
  })
  expect(await installed('--only', 'stock')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("only in splittime's checkout"),
  })
  expect((await installed('--help')).stdout).toContain('Examples:')
})
