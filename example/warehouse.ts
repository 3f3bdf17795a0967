// A stand-in for another service, on a loopback port of its own, so that the example has something to call.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'

export interface Warehouse {
  /** Fetches a path, which the warehouse answers after so many milliseconds. */
  get(path: string, ms: number): Promise<unknown>
  close(): void
}

export async function startWarehouse(): Promise<Warehouse> {
  const server = createServer((request, response) => {
    const ms = Number(request.headers['x-delay-ms'])
    setTimeout(() => response.end(JSON.stringify({ waitedMs: ms })), ms).unref()
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  return {
    async get(path, ms) {
      const response = await fetch(origin + path, { headers: { 'x-delay-ms': String(ms) } })
      return response.json()
    },
    close: () => server.close().closeAllConnections(),
  }
}
