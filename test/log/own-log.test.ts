import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse, service } from '../support/own-log.js'
import { scratch, start } from '../support/processes.js'
import { rawGet } from '../support/wire.js'

test('processes and worker threads share a file in whole lines, and a crash loses none', async () => {
  const LOG = join(scratch(), 'shared.log')
  const run = () => start(process.execPath, ['test/fixtures/services/shared-log.js'], { env: { LOG } }).exited
  expect(await Promise.all([run(), run()])).toMatchObject([{ stdout: '' }, { stdout: '' }])
  expect(new Set(parse(readFileSync(LOG, 'utf8')).map(line => line.id)).size).toBe(2 * 3 * 205)
})

test('a tool that replaces process.stdout.write, as PM2 does, gets each line in a write of its own', async () => {
  const { port, send, exited } = await service('pipe', { CAPTURE: '1' })
  await send(9)
  await rawGet(port, '/end/exit')
  const writes = parse((await exited).stdout)
  expect(writes.map(({ captured }) => JSON.parse(captured).status)).toEqual(Array(10).fill(200))
})
