import { once } from 'node:events'
import http from 'node:http'
import { expect } from 'vitest'
import { buildApp } from './app.js'

// On a busy machine the process really can stall, and that is then the correct verdict.
export const RETRY = { retry: 2 }

export const explained = (timing, rest) => buildApp({ timing: { explain: true, slowMs: 150, ...timing }, ...rest })
export const text = async url => (await fetch(url)).text()
export const BURN = /^burn \(test\/support\/slowness\.ts:\d+\)$/

export function expectCause(record, cause, causeDetail) {
  expect(record).toMatchObject({ level: 40, cause })
  expect(record.causeDetail).toEqual(causeDetail instanceof RegExp ? expect.stringMatching(causeDetail) : causeDetail)
  expect(record.causeMs).toBeGreaterThan(record.completedMs * 0.4)
  expect(record.causeMs).toBeLessThanOrEqual(record.completedMs + 0.01)
}

/** The first fetch loads undici, which would be a stall of its own. */
export async function warmFetch() {
  const server = http.createServer((_request, response) => response.end())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await text(`http://127.0.0.1:${server.address().port}`)
  server.close().closeAllConnections()
}
