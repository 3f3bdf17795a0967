import { appendFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { startLivePage } from '../../../dist/src/tools/view/live-page.js'
import { logFile, record } from '../logs/logs.js'

test('follows a file that is being written, handles no signal, and stops', async () => {
  const file = logFile('')
  const listeners = () => ['SIGINT', 'SIGTERM'].map(name => process.listenerCount(name))
  const before = listeners()
  const page = await startLivePage({ files: [file], host: '127.0.0.1', port: 0, warn: expect.unreachable })
  appendFileSync(file, record())
  const records = async () => (await (await fetch(`${page.url}api/picture`)).json()).picture.report.records
  await expect.poll(records, { timeout: 30_000 }).toBe(1)
  expect(listeners()).toEqual(before)
  await page.stop()
  await expect(fetch(page.url)).rejects.toThrow()
})
