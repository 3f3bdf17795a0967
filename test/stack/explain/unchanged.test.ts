// The profiler changes nothing in the app.
import { expect, test } from 'vitest'
import { run } from '../../support/processes.js'

async function runKind(kind) {
  const { code, stdout, stderr } = await run(process.execPath, [
    '--expose-gc',
    'test/fixtures/explain/unchanged.js',
    kind,
  ])
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  const lines = stdout
    .trim()
    .split('\n')
    .map(line => JSON.parse(line))
  return { lines, result: lines.find(line => line.result).result, record: lines.find(line => line.msg === 'completed') }
}

test('every vm timeout is thrown', async () => {
  expect((await runKind('vmTimeouts')).result).toEqual(['ERR_SCRIPT_EXECUTION_TIMEOUT'])
})

test("stack overflows can be caught, and the request's own loop is still named afterwards", async () => {
  const { result, record, lines } = await runKind('stackOverflows')
  expect(result).toBe(12)
  expect(record.cause).toBe('cpu')
  expect(lines.findLast(line => line.msg === 'stall').where).toMatch(/^burn /)
})

test('a stall that is reported while it goes on keeps RegExp.$1 and the IDs of heap snapshots', async () => {
  const { result, lines } = await runKind('longStall')
  expect(lines.findLast(line => line.ongoing && line.where?.startsWith('burn '))).toBeDefined()
  expect(result).toEqual({ match: 'kept', sameIds: true })
})

test('results, errors and unhandled rejections are as they would be', async () => {
  const { result, record } = await runKind('rejections')
  expect(result).toEqual({ unhandled: ['left alone'], caught: 'awaited', result: 'result', formatter: true, limit: 10 })
  expect(record.cause).toBe('wait')
})

test("a finished request's promises are not kept alive", async () => {
  const { result, record } = await runKind('promises')
  expect(record.cause).toBe('wait')
  expect(result).toEqual([false, false])
})

test("an idle process has no stalls, and Node's event loop utilisation still shows that it is idle", async () => {
  const { lines } = await runKind('idle')
  const afterRequest = lines.slice(lines.findIndex(line => line.msg === 'completed'))
  expect(afterRequest.filter(line => line.stallMs > 500)).toEqual([])
  // It would be 0.9 or more if each CPU sample made libuv forget its wait.
  expect(lines.find(line => line.utilization).utilization).toBeLessThan(0.5)
})
