// A stand-in for another service, on a loopback port of its own, so that the example has something to call.
import { once } from 'node:events'
import { Agent, createServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'

export interface Warehouse {
  /** Fetches a path, which the warehouse answers after so many milliseconds. */
  get(path: string, ms: number): Promise<unknown>
  /** The same through a pool of one connection. */
  askTill(path: string, ms: number): Promise<unknown>
  close(): void
}

export async function startWarehouse(): Promise<Warehouse> {
  const server = createServer((request, response) => {
    const ms = Number(request.headers['x-delay-ms'])
    setTimeout(() => response.end(JSON.stringify({ waitedMs: ms })), ms).unref()
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const agent = new Agent({ maxSockets: 1 })
  return {
    async get(path, ms) {
      const response = await fetch(origin + path, { headers: { 'x-delay-ms': String(ms) } })
      return response.json()
    },
    async askTill(path, ms) {
      const [response] = await once(get(origin + path, { agent, headers: { 'x-delay-ms': String(ms) } }), 'response')
      return json(response)
    },
    close: () => server.close().closeAllConnections(),
  }
}
