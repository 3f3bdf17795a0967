import { performance } from 'node:perf_hooks'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Sink } from '../../dist/src/log/sink.js'

beforeEach(() => {
  vi.useFakeTimers({ now: 10_000, toFake: ['Date', 'setTimeout', 'setImmediate'] })
  vi.spyOn(performance, 'now').mockImplementation(Date.now)
})
afterEach(() => vi.useRealTimers().restoreAllMocks())

/** Each line is the time at which it was logged. `writes` has how long the lines of each write had waited. */
function setUp() {
  const writes = []
  const reader = { isFull: false }
  const output = {
    maxWriteBytes: Infinity,
    allowsDelay: true,
    isNonBlocking: () => true,
    isBusy: () => reader.isFull,
    writeSync(bytes) {
      const lines = bytes.toString().trim().split('\n')
      writes.push(lines.map(line => Date.now() - line))
      return bytes.length
    },
  }
  const sink = new Sink(() => output, {})
  const log = (count, everyMs) => {
    for (let line = 0; line < count; line++) {
      sink.write(`${Date.now()}\n`)
      vi.advanceTimersByTime(everyMs)
    }
    vi.advanceTimersByTime(50)
  }
  return { writes, reader, log }
}

test.each([
  [100, 60],
  [10, 1],
])('%i lines that come %i ms apart are each written at once', (count, everyMs) => {
  const { writes, log } = setUp()
  log(count, everyMs)
  expect(writes).toEqual(Array(count).fill([0]))
})

test('steady traffic is written twenty times a second, and no line waits over 50 ms', () => {
  const { writes, log } = setUp()
  log(5000, 2)
  expect(writes.length).toBe(10 + 200 + 1)
  expect([writes.flat().length, Math.max(...writes.flat())]).toEqual([5000, 50])
})

test('retries for a full reader do not delay later lines', () => {
  const { writes, reader, log } = setUp()
  reader.isFull = true
  log(1, 5000)
  reader.isFull = false
  log(0, 0)
  log(1, 10)
  expect(writes).toHaveLength(2)
  expect(writes[1][0]).toBeLessThanOrEqual(50)
})
