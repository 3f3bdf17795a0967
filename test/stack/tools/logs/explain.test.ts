import { expect, onTestFinished, test } from 'vitest'
import { startExample } from '../../../support/processes.js'
import { reportJson, tail } from '../../../tools/logs/logs.js'

test("tail and report show the causes, calls and stalls of the example's real log", async () => {
  const service = await startExample()
  onTestFinished(() => service.stop('SIGKILL'))
  for (const path of ['/orders', '/export', '/cart']) await (await fetch(service.url + path)).text()
  const { stdout: log } = await service.stop()

  const { causes, calls, stalls } = await reportJson(log)
  // The requests that /export blocked are in its row.
  expect(causes.find(row => row.worst.route === '/export').heldUp).toBeGreaterThan(0)
  expect(causes.map(row => `${row.worst.route} ${row.cause}`)).toEqual(
    expect.arrayContaining(['/orders repeated', '/export cpu']),
  )
  expect(calls.find(row => row.name.endsWith('/orders/:id/items'))).toMatchObject({ kind: 'http', count: 40 })
  expect(stalls.find(row => row.route === '/export')).toMatchObject({ where: expect.stringContaining('buildCsv') })
  expect(stalls.reduce((sum, row) => sum + row.heldUp, 0)).toBeGreaterThanOrEqual(1)
  expect((await tail(log)).stdout).toMatch(/repeated {2}40 × .*STALL .* by GET \/export, in buildCsv/s)
})
